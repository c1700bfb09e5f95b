"""The DC nets and the room around the parts, measured on the finished board."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
import shapely
from scipy.sparse.csgraph import connected_components

from ..spec.requirement import Requirement
from ..verify.verdict import Verdict
from .assembly import Assembly
from .board import Board
from .checks import at_least

PART_SPACING, WINDOW_CLEARANCE = 0.1e-3, 0.2e-3
_LEAST_COVER = 0.5  # of a land, by its copper


def check_assembly(board: Board, assembly: Assembly) -> Iterator[Verdict]:
    pairs = [(a, b) for a, b in combinations(assembly.parts, 2) if a.layer == b.layer]
    yield at_least("part_spacing", PART_SPACING, min(a.body.distance(b.body) for a, b in pairs))
    openings = {layer: shapely.union_all(windows) for layer, windows in assembly.windows.items()}
    room = [p.body.distance(openings[p.layer].boundary) * openings[p.layer].contains(p.body) for p in assembly.parts]
    yield at_least("window_clearance", WINDOW_CLEARANCE, min(room))
    yield Verdict(Requirement("net_faults", "", high=0), len(list(net_faults(board, assembly))))


def net_faults(board: Board, assembly: Assembly) -> Iterator[str]:
    """Nets are found from the polygons, the plated holes and the parts that pass DC. Node 0 is ground."""
    shapes = [(layer, shape) for layer in board.copper for shape in board.layer(layer)]
    links = np.zeros((1 + len(shapes) + len(assembly.pins),) * 2)

    def under(shape: shapely.Geometry, layer: str | None = None) -> list[int]:
        return [i for i, (own, net) in enumerate(shapes, 1) if layer in (None, own) and net.distance(shape) < 1e-9]

    links[0, under(shapely.MultiPoint(board.vias).buffer(board.rules.via_drill / 2))] = 1
    for node, pin in enumerate(assembly.pins, 1 + len(shapes)):
        links[node, under(shapely.Point(pin.centre)) + [0] * (pin.choke is None)] = 1
    ends = {}
    for part in assembly.parts:
        ends[part] = found = [under(land, part.layer) for land in part.lands]
        for land, nets in zip(part.lands, found, strict=True):
            if len(nets) != 1 or land.intersection(shapes[nets[0] - 1][1]).area < _LEAST_COVER * land.area:
                yield f"a terminal of {part.designator} does not sit on one pad: its body does not fit the line"
                return
        links[found[0][0], found[1][0]] = part.role == "choke"
    net = connected_components(links, directed=False)[1]
    drives: dict[int, set[str]] = {}
    for node, pin in enumerate(assembly.pins, 1 + len(shapes)):
        if pin.choke:
            drives.setdefault(net[node], set()).add(pin.choke.conducts)
    if net[0] in drives:
        yield "a bias pin is shorted to ground"
    for part, ((first,), (second,)) in ends.items():
        if part.role == "diode" and drives.get(net[first]) != {part.conducts}:
            yield f"{part.designator} does not see its own bias"
        if (net[second] == net[0]) != (part.role in ("diode", "bypass", "termination")) or (
            net[first] == net[second] and part.role != "choke"
        ):
            yield f"{part.designator} is shorted, or lacks its ground"
        if part.role == "termination" and net[first] in drives:
            yield "the load sees a bias"
    for port in board.layout.ports:
        if {net[i] for i in under(shapely.Point(port.terminal.centre), port.terminal.layer)} & {net[0], *drives}:
            yield f"the {port.role} port sees a bias or a short"
