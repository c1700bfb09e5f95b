"""The bill of materials."""

import csv
import math
from collections import Counter
from collections.abc import Iterator
from io import StringIO

from ..compiler.design import Design
from ..compiler.layout.board import MOUNTING_DRILL
from . import artwork
from .wording import foil, laminate, mm

_COLUMNS = ("item", "category", "designator", "quantity", "description", "manufacturer", "part_number")
_CONNECTORS = (
    (18e9, "SMA"),
    (40e9, "2.92 mm"),
    (50e9, "2.4 mm"),
    (67e9, "1.85 mm"),
    (float("inf"), "1.0 mm"),
)


def write(design: Design) -> dict[str, bytes]:
    stream = StringIO()
    writer = csv.writer(stream)
    writer.writerow(_COLUMNS)
    # Every cell starts with a letter or a digit, so no spreadsheet takes one for a formula.
    writer.writerows((item, *line, "", "") for item, line in enumerate(_lines(design), 1))
    return {"bom.csv": stream.getvalue().encode("utf-8")}


def _lines(design: Design) -> Iterator[tuple[str, str, int, str]]:
    board, stack = design.board, design.board.stack
    blank = " x ".join(mm(side) for side in board.layout.size)
    cover, overlay = artwork.cover(board), artwork.overlay(board)
    films = [f"Resistive film, {signal.film:g} ohm/sq, under {signal.name}" for signal in stack.signals if signal.film]
    for category, layers in (
        ("laminate", [laminate(layer) for layer in stack.dielectrics if layer not in overlay]),
        ("cover", [laminate(layer) for layer in cover]),
        ("mask", [laminate(layer) for layer in overlay if layer not in cover]),
        ("foil", [foil(metal) for metal in stack.metals]),
        ("film", films),
    ):
        for description, count in Counter(layers).items():
            yield category, "", count, f"{description}; {blank}"
    ports = len(board.layout.ports)
    series = next(name for top, name in _CONNECTORS if design.band[1] <= top)
    if design.impedance != 50:
        series = "Coaxial"
    jack = f"{series} jack, {design.impedance:g} ohm, to {design.band[1] / 1e9:g} GHz"
    launch = f"{'edge launch' if board.cavity.open else 'stripline tab launch'} for a board {mm(stack.overall)} thick"
    yield "connector", ", ".join(f"J{n}" for n in range(1, ports + 1)), ports, f"{jack}; {launch}"
    for number in (n for n, port in enumerate(board.layout.ports, 1) if port.role == "back"):
        yield (
            "termination",
            "",
            1,
            f"{series} load, {design.impedance:g} ohm, for J{number}: the back port must be matched",
        )
    holes = len(board.holes)
    yield (
        "hardware",
        "",
        holes,
        f"Screw M2, at least {math.ceil(stack.overall * 1e3) + 4} mm long, for the {mm(MOUNTING_DRILL)} holes",
    )
    yield "hardware", "", 2 * holes, "Washer M2"
    yield "hardware", "", holes, "Nut M2"
