"""The TTL driver of a switch's diodes, and the time that it takes to switch them.

Each state has a P-channel switch from +5 V and an N-channel one from the reverse supply, whose gate a grounded-base
PNP lifts. Each choke has its own resistors from both. A diode's charge follows dq/dt = i - q / lifetime.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from ..spec.switch import SwitchSpec

SUPPLY, DIODE_DROP = 5.0, 0.9  # V
SWITCH_OHMS = 0.1  # of each transistor when it is on
GATE_SOURCE, GATE_DRAIN = 60e-12, 10e-12
LOGIC_OHMS, LOGIC_DELAY, EMITTER_OHMS = 20.0, 10e-9, 196.0
_SHARE = 0.6  # of the allowed time, that the sizing aims for
_SETTLE = math.log(10)  # time constants to 90 %
_LEAST_OHMS = 1.0


@dataclass(frozen=True)
class Branch:
    """What feeds one choke. Forward current runs through `feed`, and then through `hold` with `boost` across it."""

    choke: str
    pin: str
    conducts: str
    diodes: float  # its share of those on its net
    capacitance: float  # its share of the net's, with the bypass
    feed: float
    hold: float
    boost: float
    pull: float  # for the reverse current
    forward: float
    reverse: float
    on_time: float
    off_time: float


@dataclass(frozen=True)
class Driver:
    branches: tuple[Branch, ...]
    reverse: float  # V
    gate_ohms: float
    delay: float
    lifetime: float | None
    choke: tuple[float, float]  # ohms and henries

    @property
    def switching_time(self) -> float:
        return self.delay + max(max(branch.on_time, branch.off_time) for branch in self.branches)


def preferred(value: float, steps: int = 96, up: bool = False) -> float:
    """The nearest of the E series with this many steps in a decade; E96 is a true geometric series."""
    place = math.log10(value) * steps
    return float(f"{10 ** ((math.ceil(place - 1e-9) if up else round(place)) / steps):.3g}")


def size_driver(spec: SwitchSpec, loads: Sequence[tuple[str, str, str, float, float]]) -> Driver:
    """`loads` give the first five fields of each branch."""
    choke, lifetime, swing = spec.parts["choke"], spec.parts["diode"].values.get("lifetime"), spec.reverse + SUPPLY
    gate = min(spec.reverse - 0.3, 6.0)
    gate_ohms = preferred(gate / ((SUPPLY - 0.75) / (EMITTER_OHMS + LOGIC_OHMS)))
    delay = 2 * LOGIC_DELAY + gate_ohms * (GATE_SOURCE * math.log(gate / 1.2) + GATE_DRAIN * swing / 1.5)
    budget = max(_SHARE * (spec.switching_time or math.inf) - delay, 1e-9)
    tau, branches = lifetime or 1e-12, []
    for load in loads:
        *_, conducts, diodes, capacitance = load
        own = choke["resistance"] + SWITCH_OHMS * sum(other[2] == conducts for other in loads)
        wanted, least = (SUPPLY - DIODE_DROP) / (diodes * spec.forward), own + _LEAST_OHMS
        # With hold * boost = lifetime, the charge settles as much faster as the resistance is smaller without hold.
        quick = min(max(wanted * budget / (_SETTLE * (tau + wanted * capacitance)), least), wanted)
        boosted = quick < 0.9 * wanted
        feed = preferred(max(quick if boosted else wanted, least) - own, up=True)
        hold = preferred(wanted - own - feed, up=True) if boosted and wanted > own + feed else 0.0
        boost, first, whole = preferred(tau / hold, 12, up=True) if hold else 0.0, own + feed, own + feed + hold
        forward = (SUPPLY - DIODE_DROP) / whole
        clears = (spec.reverse + DIODE_DROP) * math.expm1(min(0.8 * budget / tau, math.log(2))) / forward
        pull = preferred(max(min(clears, 0.2 * budget / (_SETTLE * capacitance)) - own, 2 * _LEAST_OHMS))
        reverse = (spec.reverse + DIODE_DROP) / (own + pull)
        on_time = _SETTLE * first * (tau / whole + capacitance) + _lag(choke["inductance"], first, capacitance)
        off_time = (
            tau * math.log1p(forward / reverse)
            + _SETTLE * (own + pull) * capacitance
            + _lag(choke["inductance"], own + pull, capacitance)
        )
        branches.append(Branch(*load, feed, hold, boost, pull, forward, reverse, on_time, off_time))
    return Driver(tuple(branches), spec.reverse, gate_ohms, delay, lifetime, (choke["resistance"], choke["inductance"]))


def _lag(inductance: float, resistance: float, capacitance: float) -> float:
    """What a choke adds: its current's rise, and a quarter period with the net's capacitance."""
    return inductance / resistance + math.pi / 2 * math.sqrt(inductance * capacitance)
