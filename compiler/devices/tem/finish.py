"""Snaps a shape to the fab grid and verifies the board that results."""

from dataclasses import replace

import numpy as np

from ...circuit.correction import Correction
from ...circuit.network import Network
from ...design import Design, Profile
from ...layout import board as boards
from ...layout.checks import check_rules
from ...layout.pieces import Layout, Piece
from ...spec.requirement import Requirement
from ...verify.caveats import caveats
from ...verify.measures import curves
from ...verify.sweep import check_physical, frequencies, judge
from ...verify.validity import check_model, field_sample, longest_delay
from ...verify.verdict import Verdict
from .binding import binding
from .drawing import RUN, coupled_run, draw
from .pairing import Pairing
from .shape import Shape

_SPLIT = 2  # sections for each stretch of copper; the optimiser takes one


def finish(shape: Shape, converged: bool, pairing: Pairing) -> Design:
    spec = pairing.spec
    layout = draw(shape, pairing, spec.rules.grid)
    board = boards.finish(layout, spec.stack, spec.rules)
    network = Network(pairing.model, layout, _SPLIT, _corrections(shape, layout, pairing))
    frequency = frequencies(spec.band, longest_delay(layout, spec.stack))
    s = network.respond(frequency)
    check_physical(s)
    in_band = (frequency >= spec.band[0]) & (frequency <= spec.band[1])
    requirements = judge(spec.requirements, frequency[in_band], s[in_band], network.respond)
    run = layout.pieces[0]
    length = _drawn_length(run)
    if spec.max_length:
        requirements += (Verdict(Requirement("length", "mm", high=round(spec.max_length * 1e3, 6)), _mm(length)),)
    checks = (*check_rules(board), *check_model(layout, pairing.model, spec.band[1]))
    how = "broadside" if spec.broadside else "edge"
    design = Design(
        name=spec.name,
        kind="coupler",
        topology=shape.topology,
        summary=f"{shape.title}, {how}-coupled, {length * 1e3:.2f} mm",
        band=spec.band,
        impedance=spec.impedance,
        board=board,
        dimensions=_dimensions(shape, length, pairing) | {"board_mm": [_mm(side) for side in layout.size]},
        network=network,
        frequency=frequency,
        s=s,
        curves=curves(s),
        requirements=requirements,
        checks=checks,
        profile=_profile(run, pairing),
        field=field_sample(run, pairing.model),
        caveats=tuple(caveats(board, pairing.model.medium.stack)),
    )
    if design.passed:
        return design
    return replace(design, binding=tuple(binding(shape, converged, pairing, design)))


def _corrections(shape: Shape, layout: Layout, pairing: Pairing) -> dict[str, list[Correction]]:
    """The run is solved where it was drawn, about the origin, as the optimiser solved it."""
    pieces = {piece.name: piece for piece in layout.pieces} | {
        RUN: coupled_run(shape, pairing, pairing.spec.rules.grid)
    }
    return {name: [pairing.model.correction(piece)] for name, piece in pieces.items() if not piece.straight}


def _mm(length: float) -> float:
    return round(float(length) * 1e3, 6)


def _drawn_length(run: Piece) -> float:
    """Between the turns at its ends."""
    trace = run.traces[0]
    return float(np.ptp(trace.centres[trace.cuts[:, 0] == 0, 0]))


def _dimensions(shape: Shape, length: float, pairing: Pairing) -> dict[str, float | int | list[float]]:
    widths = pairing.width(np.array(shape.spacings)) if shape.widths is None else np.array(shape.widths)
    widths = widths * (1 + np.array(shape.trims or 0))
    lists = {
        "offset_mm" if pairing.spec.broadside else "gap_mm": np.array(shape.spacings),
        "width_mm": widths,
    }
    if shape.topology == "stepped":
        lists["section_length_mm"] = shape.section_lengths()
    if pairing.ratio != 1:
        lists["second_width_mm"] = widths * pairing.ratio
    found: dict[str, float | int | list[float]] = {"length_mm": _mm(length)}
    if shape.stepped:
        found["sections"] = shape.sections
    for key, values in lists.items():
        rounded = np.round(values * 1e3, 4).tolist()
        found[key] = rounded[0] if shape.topology == "uniform" else rounded
    if any(shape.trims):
        found["trim_percent"] = np.round(np.array(shape.trims) * 100, 3).tolist()
    if stubs := [stub for stub in shape.stubs if stub.length]:
        found["stub_position_mm"] = [round(stub.place * shape.length / 2 * 1e3, 4) for stub in stubs]
        found["stub_length_mm"] = [round(stub.length * 1e3, 4) for stub in stubs]
        found["stub_width_mm"] = round(shape.stub_width * 1e3, 4)
    return found | {"feed_width_mm": round(pairing.feed * 1e3, 4)}


def _profile(run: Piece, pairing: Pairing) -> Profile:
    distance, width, spacing = run.stations()
    z = pairing.model.waves(run.layers, run.ratio, width, spacing).impedance
    name = "offset" if pairing.spec.broadside else "gap"
    return Profile(distance - distance[-1] / 2, width, spacing, name, z[:, 0], z[:, 1])
