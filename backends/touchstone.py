"""Touchstone version 1, in real and imaginary parts."""

import skrf

from .. import __version__
from ..compiler.design import Design


def touchstone_file(design: Design) -> str:
    return f"{design.name}.s{len(design.board.layout.ports)}p"


def write(design: Design) -> dict[str, bytes]:
    comments = [
        f" rfspec {__version__}: a model of {design.name} ({design.summary}), not a measurement",
        *([] if design.passed else [" THIS DESIGN DOES NOT MEET ITS SPEC"]),
        " The reference planes are the edges of the board.",
        *(f" Port {number}: {port.role}" for number, port in enumerate(design.board.layout.ports, 1)),
    ]
    network = skrf.Network(f=design.frequency, f_unit="Hz", s=design.s, z0=design.impedance, name=design.name)
    text = network.write_touchstone(
        return_string=True,
        skrf_comment=False,
        form="ri",
        format_spec_A="{:.11e}",
        format_spec_B="{:.11e}",
        format_spec_freq="{:.13g}",
    )
    data = [line.rstrip() for line in text.splitlines() if not line.startswith("!")]
    return {touchstone_file(design): "\n".join([*("!" + line for line in comments), *data, ""]).encode("ascii")}
