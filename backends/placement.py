"""The placement file. It lists the same designators as the BOM, from the same parts."""

import math

from ..compiler.arrays import Real
from ..compiler.design import Design
from ..compiler.layout.board import Board
from .bom import csv_file

_COLUMNS = ("designator", "x_mm", "y_mm", "side", "rotation_deg", "layer", "part_number")


def write(design: Design) -> dict[str, bytes]:
    board = design.board
    if not (assembly := board.assembly):
        return {}
    rows = [_row(board, p.designator, p.centre, p.heading, p.layer, p.part.number) for p in assembly.parts]
    for number, end in enumerate((port.terminal for port in board.layout.ports), 1):
        rows.append(_row(board, f"J{number}", end.centre, -end.heading, end.layer))
    for header in dict.fromkeys(pin.header for pin in assembly.pins):
        first, *_, last = (pin.centre for pin in assembly.pins if pin.header == header)
        rows.append(_row(board, header, (first + last) / 2, last - first, board.stack.grounds[0].name))
    return {"placement.csv": csv_file(_COLUMNS, rows)}


def _row(
    board: Board, designator: str, centre: Real, heading: Real, layer: str, number: str = ""
) -> tuple[object, ...]:
    side, angle = "bottom" if layer == board.stack.signals[1].name else "top", math.atan2(heading[1], heading[0])
    return (
        designator,
        *(round(float(at) * 1e3, 4) for at in centre),
        side,
        round(math.degrees(angle)) % 360,
        layer,
        number,
    )
