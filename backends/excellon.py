"""Drill files: metric, with decimal points, on the Gerber origin."""

from ..compiler.arrays import Real
from ..compiler.design import Design
from ..compiler.layout.board import MOUNTING_DRILL


def drill_file(design: Design, kind: str) -> str:
    return f"gerber/{design.name}-{kind}.drl"


def write(design: Design) -> dict[str, bytes]:
    board, last = design.board, len(design.board.stack.metals)
    return {
        drill_file(design, "PTH"): _file(f"Plated,1,{last},PTH", board.rules.via_drill, board.vias),
        drill_file(design, "NPTH"): _file(f"NonPlated,1,{last},NPTH", MOUNTING_DRILL, board.holes),
    }


def _file(function: str, diameter: float, holes: Real) -> bytes:
    header = ["M48", f"; #@! TF.FileFunction,{function}", "FMAT,2", "METRIC", f"T1C{diameter * 1e3:.4f}", "%"]
    hits = [f"X{x:.6f}Y{y:.6f}" for x, y in holes * 1e3]
    return "\n".join([*header, "G90", "G05", "T1", *hits, "M30\n"]).encode("ascii")
