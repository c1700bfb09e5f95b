"""Drill files: metric, with decimal points, on the Gerber origin."""

from collections.abc import Iterable

from ..compiler.arrays import Real
from ..compiler.design import Design
from ..compiler.layout.assembly import PIN_DRILL
from ..compiler.layout.board import MOUNTING_DRILL


def drill_file(design: Design, kind: str) -> str:
    return f"gerber/{design.name}-{kind}.drl"


def write(design: Design) -> dict[str, bytes]:
    board, last = design.board, len(design.board.stack.metals)
    pins = [(PIN_DRILL, [pin.centre for pin in board.assembly.pins])] if board.assembly else []
    return {
        drill_file(design, "PTH"): _file(f"Plated,1,{last},PTH", (board.rules.via_drill, board.vias), *pins),
        drill_file(design, "NPTH"): _file(f"NonPlated,1,{last},NPTH", (MOUNTING_DRILL, board.holes)),
    }


def _file(function: str, *tools: tuple[float, Iterable[Real]]) -> bytes:
    """A tool is a diameter and its holes."""
    sizes = [f"T{number}C{diameter * 1e3:.4f}" for number, (diameter, _) in enumerate(tools, 1)]
    lines = ["M48", f"; #@! TF.FileFunction,{function}", "FMAT,2", "METRIC", *sizes, "%", "G90", "G05"]
    for number, (_, holes) in enumerate(tools, 1):
        lines += [f"T{number}", *(f"X{x * 1e3:.6f}Y{y * 1e3:.6f}" for x, y in holes)]
    return "\n".join([*lines, "M30\n"]).encode("ascii")
