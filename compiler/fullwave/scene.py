"""The input file of one openEMS run.

openEMS is fastest along its z, so the board's x, y and z are its z, x and y. Conductors are perfect
and dielectrics lossless.
"""

from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import shapely

from ..arrays import Mask, Real
from ..fields.medium import Medium
from ..layout.board import Board
from ..layout.pieces import Terminal
from ..spec.stack import SPEED_OF_LIGHT
from .grid import SOURCE_DISTANCE, VIA_POST, Grid

Ends = Sequence[float] | Real
Box = tuple[Ends, Ends, Ends]  # in the board's x, y and z

_UNIT = 1e-6
_AXES = (1, 2, 0)  # the board's axis along each of the solver's


def pulse_length(top: float) -> float:
    """Seconds that the source lasts."""
    return 4 / top


def _pulse(top: float) -> str:
    """A Gaussian's slope, 10 dB down at `top`. It has no DC, which the absorbing walls would hold for ever."""
    time = f"((t-{pulse_length(top) / 2:.9e})/{pulse_length(top) / 8:.9e})"
    return f"{time}*exp(-min({time}^2,99))"


def scene(board: Board, medium: Medium, grid: Grid, top: float, eps_eff: float, driven: int, steps: int) -> bytes:
    """A pulse into port `driven`, covering frequencies up to `top`. Feeds run on into the absorbing walls."""
    stack, root = medium.stack, Element("openEMS")
    timing = SubElement(root, "FDTD", NumberOfTimesteps=str(steps), endCriteria="1e-30", f_max=str(1.6 * top))
    SubElement(timing, "Excitation", Type="10", f0=str(1.6 * top), Function=_pulse(top))
    grounds = [g.z_top if g.z_top <= grid.z[0] else g.z_bottom for g in stack.grounds]
    walls = dict.fromkeys(("xmin", "xmax", "zmin", "zmax"), "MUR")
    walls |= {name: "PEC" if z in grounds else "MUR" for name, z in (("ymin", grid.z[0]), ("ymax", grid.z[-1]))}
    speeds = {f"MUR_PhaseVelocity_{name}": str(SPEED_OF_LIGHT / np.sqrt(eps_eff)) for name in walls if name[0] != "y"}
    SubElement(timing, "BoundaryCond", walls | speeds)
    structure = SubElement(root, "ContinuousStructure", CoordSystem="0")
    things = SubElement(structure, "Properties")
    for index, layer in enumerate(stack.dielectrics):
        across, through = medium.permittivity(layer.material)
        material = _add(
            things, "Material", f"dielectric{index}", [((-1, 3), (-1, 3), (layer.z_bottom, layer.z_top))], 0
        )
        material.set("Isotropy", "0")
        SubElement(material, "Property", Epsilon=f"{across:.7g},{through:.7g},{across:.7g}")
    for name, span in grid.spans.items():
        metal = _copper(board, grid, name)
        _add(things, "Metal", f"signal-{name}", _boxes(metal, grid, span), 10)
        for index, strip in enumerate(board.film.get(name, ())):
            _film(things, f"film-{name}{index}", strip, board, name, metal, grid)
    _add(things, "Metal", "vias", _vias(board, grid), 10)
    for index, port in enumerate(board.layout.ports):
        _port(things, index, port.terminal, grid, grounds, SOURCE_DISTANCE * stack.height if index == driven else None)
    lines = SubElement(structure, "RectilinearGrid", DeltaUnit=str(_UNIT), CoordSystem="0")
    for name, axis in zip("XYZ", _AXES, strict=True):
        SubElement(lines, f"{name}Lines").text = ",".join(map(_number, (grid.x, grid.y, grid.z)[axis]))
    return tostring(root, xml_declaration=True)


def _number(metres: float) -> str:
    return f"{metres / _UNIT:.3f}"


def _add(parent: Element, kind: str, name: str, boxes: Iterator[Box] | list[Box], priority: int) -> Element:
    thing = SubElement(parent, kind, Name=name)
    shapes = SubElement(thing, "Primitives")
    for box in boxes:
        shape = SubElement(shapes, "Box", Priority=str(priority))
        for end in (0, 1):
            SubElement(shape, f"P{end + 1}", {n: _number(box[axis][end]) for n, axis in zip("XYZ", _AXES, strict=True)})
    return thing


def _copper(board: Board, grid: Grid, layer: str) -> Mask:
    """(x line, y line). A staircase lies half a cell inside its polygon on average, and acts wider by the overhang."""
    run_outs = [
        shapely.Polygon([end.left, end.right, end.right + end.heading, end.left + end.heading])
        for end in (port.terminal for port in board.layout.ports)
        if end.layer == layer
    ]
    shape = shapely.union_all([*board.copper[layer], *run_outs])
    shapely.prepare(shape)
    x, y = np.meshgrid(grid.x, grid.y, indexing="ij")
    # A cell longer than any that was calibrated lies along an edge, and not across it.
    dx, dy = (np.minimum(np.gradient(lines), grid.overhang[0, -1]) for lines in (grid.x, grid.y))
    dx, dy = (cell / 2 - np.interp(cell, *grid.overhang) for cell in (dx[:, None], dy))
    return np.asarray(
        np.any([shapely.intersects_xy(shape, x + i * dx, y + j * dy) for i in (-1, 1) for j in (-1, 1)], axis=0)
    )


def _boxes(metal: Mask, grid: Grid, span: tuple[float, float]) -> Iterator[Box]:
    """Boxes over every grid edge that joins two metal nodes."""
    for rows, height in ((metal[:, :-1] & metal[:, 1:], 1), (metal, 0)):
        for j, row in enumerate(rows.T):
            for first, after in np.flatnonzero(np.diff(row, prepend=False, append=False)).reshape(-1, 2):
                yield grid.x[[first, after - 1]], grid.y[[j, j + height]], span


def _film(
    parent: Element, name: str, strip: shapely.Polygon, board: Board, layer: str, metal: Mask, grid: Grid
) -> None:
    """A resistor spread over the grid edges between the traces. The solver's own lossy sheet would act as metal."""
    left, _, right, _ = strip.bounds
    bare = strip.difference(shapely.union_all(board.copper[layer]))
    lines = np.flatnonzero((grid.x >= left) & (grid.x <= right))
    lines = lines if len(lines) else np.abs(grid.x - bare.centroid.x).argmin(keepdims=True)
    middle, copper = np.abs(grid.y - bare.centroid.y).argmin(), np.flatnonzero(metal[lines[0]])
    ends = grid.y[[copper[copper < middle].max(), copper[copper > middle].min()]]
    resistor = _add(parent, "LumpedElement", name, [(grid.x[lines[[0, -1]]], ends, grid.spans[layer][:1] * 2)], 5)
    ohms = (board.stack.signal(layer).film or 0) * bare.area / (right - left) ** 2
    resistor.attrib |= {"Direction": str(_AXES.index(1)), "Caps": "0", "R": f"{ohms:.7g}"}


def _vias(board: Board, grid: Grid) -> Iterator[Box]:
    """Square posts on the nearest lines; one thinner than a cell is a wire."""
    half = VIA_POST * board.rules.via_drill
    for via in board.vias:
        x, y = (
            lines[np.abs(lines[:, None] - [at - half, at + half]).argmin(axis=0)]
            for lines, at in zip((grid.x, grid.y), via, strict=True)
        )
        yield x, y, grid.z[[0, -1]] if board.stack.overall > np.ptp(grid.z) else (0, board.stack.height)


def _port(parent: Element, index: int, end: Terminal, grid: Grid, grounds: list[float], source: float | None) -> None:
    """Voltage on the port's plane, and current half a cell to either side of it."""
    axis = int(abs(end.heading[1]) > 0.5)
    along, across = ((grid.x, grid.y)[i] for i in (axis, 1 - axis))
    bottom, top = grid.spans[end.layer]

    def box(at: float, sides: Ends, heights: Ends) -> list[Box]:
        return [((at, at), sides, heights) if axis == 0 else (sides, (at, at), heights)]

    def nearest(lines: Real, at: float) -> int:
        return int(np.abs(lines - at).argmin())

    def around(lines: Real, low: float, high: float) -> tuple[float, float]:
        first, last = nearest(lines, low), nearest(lines, high)
        return lines[first - 2 : first].mean(), lines[last + 1 : last + 3].mean()

    plane, middle = nearest(along, end.centre[axis]), across[nearest(across, end.centre[1 - axis])]
    sides = sorted(edge[1 - axis] for edge in (end.left, end.right))
    for side, ground in enumerate(grounds):
        heights, sign = ((ground, bottom), -1) if ground < bottom else ((top, ground), 1)
        probe = _add(parent, "ProbeBox", f"v{index}_{side}", box(along[plane], (middle, middle), heights), 0)
        probe.attrib |= {"Type": "0", "Weight": str(sign / len(grounds))}
        if source is not None:
            at = along[nearest(along, end.centre[axis] + end.heading[axis] * source)]
            field = _add(parent, "Excitation", f"source{side}", box(at, sides, heights), 5)
            field.attrib |= {"Type": "0", "Excite": f"0,{sign * 1e-3 / (heights[1] - heights[0]):.7g},0"}
    steps = np.diff(along[plane - 1 : plane + 2])
    for side, at in enumerate(along[plane] + steps * [-0.5, 0.5]):
        probe = _add(
            parent, "ProbeBox", f"i{index}_{side}", box(at, around(across, *sides), around(grid.z, bottom, top)), 0
        )
        weight = -np.sign(end.heading[axis]) * steps[1 - side] / steps.sum()
        probe.attrib |= {"Type": "1", "Weight": f"{weight:.7g}", "NormDir": str(_AXES.index(axis))}
