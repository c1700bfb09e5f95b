"""What a board with parts has besides its RF copper: windows, parts, coplanar grounds, bias traces and headers."""

from dataclasses import dataclass

import numpy as np
import shapely

from ..arrays import Real
from ..spec.parts import Part

LAND = 0.25  # of a body's length, at each end
PIN_DRILL, PIN_PAD, PIN_ANTIPAD, PIN_PITCH = 1.0e-3, 1.7e-3, 2.3e-3, 2.54e-3


@dataclass(frozen=True, eq=False)
class Placed:
    designator: str
    role: str
    part: Part
    layer: str
    centre: Real
    heading: Real  # from its first terminal to its second; a diode's first is its anode
    conducts: str = ""  # the state in which a diode or a choke carries forward current

    def _box(self, start: float, end: float) -> shapely.Polygon:
        length, width = self.part.size
        across = np.abs(self.heading[::-1]) * width / 2
        corners = self.centre + np.outer([start, end], self.heading) * length + np.array([-across, across])
        return shapely.box(*np.sort(corners, axis=0).round(9).ravel())

    @property
    def body(self) -> shapely.Polygon:
        return self._box(-0.5, 0.5)

    @property
    def lands(self) -> tuple[shapely.Polygon, shapely.Polygon]:
        return self._box(-0.5, LAND - 0.5), self._box(0.5 - LAND, 0.5)


@dataclass(frozen=True, eq=False)
class Pin:
    header: str
    number: int
    centre: Real
    choke: Placed | None  # the one that it feeds; a pin with none is ground


@dataclass(frozen=True, eq=False)
class Assembly:
    """Shapes are by signal layer. A window in the upper one opens to the top, and one in the lower to the bottom."""

    parts: tuple[Placed, ...]
    pins: tuple[Pin, ...]
    windows: dict[str, list[shapely.Polygon]]
    grounds: dict[str, list[shapely.Polygon]]
    bias: dict[str, list[shapely.Polygon]]
    vias: Real  # (via, xy): those of the bypass capacitors
