"""The bill of materials."""

import csv
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from io import StringIO

from ..compiler.design import Design
from ..compiler.layout.board import MOUNTING_DRILL
from . import artwork, spice
from .wording import foil, laminate, mm

_COLUMNS = ("item", "category", "designator", "quantity", "description", "manufacturer", "part_number")
_CAPACITOR = ("Capacitor", "capacitance", 1e12, "pF")
_KINDS = {
    "diode": ("PIN diode", "breakdown", 1, "V"),
    "dc_block": _CAPACITOR,
    "bypass": _CAPACITOR,
    "choke": ("Choke", "inductance", 1e9, "nH"),
    "termination": ("Resistor", "resistance", 1, "ohm"),
}
_CONNECTORS = (
    (18e9, "SMA"),
    (40e9, "2.92 mm"),
    (50e9, "2.4 mm"),
    (67e9, "1.85 mm"),
    (float("inf"), "1.0 mm"),
)


def write(design: Design) -> dict[str, bytes]:
    lines = [(*line, "", "") for line in _lines(design)] + list(_parts(design))
    return {"bom.csv": csv_file(_COLUMNS, ((item, *line) for item, line in enumerate(lines, 1)))}


def csv_file(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> bytes:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it."""

    def cell(value: object) -> object:
        if not isinstance(value, str):
            return value
        plain = "".join(letter if letter.isprintable() else " " for letter in value).strip()
        return "'" * plain.startswith(("=", "+", "-", "@")) + plain

    stream = StringIO()
    csv.writer(stream).writerows([list(map(cell, row)) for row in (columns, *rows)])
    return stream.getvalue().encode("utf-8")


def _parts(design: Design) -> Iterator[tuple[str, str, int, str, str, str]]:
    """The driver is a board of its own, so its parts have no designators here."""
    if not (design.board.assembly and design.driver):
        return
    placed, pins = design.board.assembly.parts, design.board.assembly.pins
    for name in dict.fromkeys(each.part.name for each in placed):
        alike = [each for each in placed if each.part.name == name]
        part, (category, key, scale, unit) = alike[0].part, _KINDS[alike[0].role]
        value = f", {part[key] * scale:g} {unit}" if key in part.values else ""
        description = f"{category}{value}, body {' x '.join(map(mm, part.size))} ({name})"
        yield (
            category.split()[-1].lower(),
            ", ".join(each.designator for each in alike),
            len(alike),
            description,
            part.manufacturer,
            part.number,
        )
    for header, count in Counter(pin.header for pin in pins).items():
        yield "header", header, 1, f"Pin header, 1 x {count}, 2.54 mm, through hole; its last pin is ground", "", ""
    for count, description in spice.parts(design.driver):
        yield "driver", "", count, description, "", ""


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
