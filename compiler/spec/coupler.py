"""A `coupler` block, resolved."""

from dataclasses import dataclass

from ...grammar.diagnostics import Diagnostic, Position
from .blocks import CouplerBlock
from .dimensions import MAX_LENGTH, Dimensions, resolve_dimensions
from .requirement import Requirement
from .rules import Rules, resolve_rules
from .scope import Scope, unsupported
from .stack import Stack

EQUAL_SPLIT = 3.0103  # dB
MAX_RATIO = 100
MAX_COUPLING = 60  # dB
_ONE_LAYER = ("exponential", "nonuniform", "resistive")
_DEFAULT_RETURN_LOSS = 15.0
# A bare target still has to be near: without these, any board at all would pass.
_DEFAULT_SPREAD = {"coupling": 1.0, "phase": 5.0}


@dataclass(frozen=True)
class CouplerSpec:
    name: str
    position: Position
    stack: Stack
    layers: tuple[str, str]  # of the input's trace, and of the other one
    rules: Rules
    topology: str
    band: tuple[float, float]
    impedance: float
    coupling: float | None  # the target in dB; None if there is nothing left to synthesise
    requirements: tuple[Requirement, ...]  # over the band
    max_length: float | None
    dimensions: Dimensions

    @property
    def broadside(self) -> bool:
        return self.layers[0] != self.layers[1]

    @property
    def centre(self) -> float:
        return sum(self.band) / 2


def resolve_coupler(block: CouplerBlock, scope: Scope) -> CouplerSpec | Diagnostic:
    """The coupler, or the reason why this version cannot build it."""
    stack, rules = scope.stack_of(block), scope.rules_of(block)
    for key in ("fidelity", "pulse_directivity"):
        if getattr(block, key) is not None and not block.pulse:
            raise scope.fail(block, key, f"{key} needs a pulse", "add pulse { duration = ...; rise = ... }")
    if block.pulse:
        return unsupported(block, "pulse", "a coupler for a pulse")
    if not block.band:
        raise scope.fail(block, None, f"coupler {block.name} has no band", "add band = 2 .. 18 GHz, or your own")
    if block.topology == "resistive":
        return unsupported(block, "topology", f"the {block.topology} topology")
    layers = _layers(block, stack, scope)
    if any(stack.signal(layer).film is not None for layer in layers):
        return unsupported(block, "stack", "on a layer with a resistive film")
    _check_scale(block, block.band, stack, scope)
    wavelength = stack.wavelength(block.band[1])
    fixed = resolve_dimensions(block, layers, wavelength, scope)
    complete = bool(fixed.length and fixed.spacings)
    if not (block.coupling or block.balance or complete):
        raise scope.fail(
            block, None, f"coupler {block.name} has no coupling", "add coupling = 10 +- 0.5 dB, or your own"
        )
    if block.excess_loss and any(m.loss_tangent is None for m in stack.around(layers[0]).materials):
        raise scope.fail(block, "excess_loss", "a dielectric of this stack has no loss_tangent", "give it one")
    return CouplerSpec(
        name=block.name,
        position=block.at(),
        stack=stack,
        layers=layers,
        rules=resolve_rules(rules, wavelength),
        topology=block.topology,
        band=block.band,
        impedance=block.impedance,
        coupling=block.coupling.centre if block.coupling else EQUAL_SPLIT if block.balance else None,
        requirements=_requirements(block, analysis=complete and bool(fixed.widths)),
        max_length=block.length.metres(wavelength) if block.length and block.length.operator == "<=" else None,
        dimensions=fixed,
    )


def _check_scale(block: CouplerBlock, band: tuple[float, float], stack: Stack, scope: Scope) -> None:
    if band[1] > MAX_RATIO * band[0]:
        raise scope.fail(block, "band", f"coupled lines cover a band of {MAX_RATIO} to 1 at most, and never DC")
    if (quarter := stack.wavelength(sum(band) / 2) / 4) > MAX_LENGTH:
        message = f"a quarter wave is {quarter:.3g} m here, and a coupler may be {MAX_LENGTH} m long at most"
        raise scope.fail(block, "band", message, "check the unit")
    if block.coupling and not 0 < block.coupling.centre <= MAX_COUPLING:
        raise scope.fail(block, "coupling", f"coupling must be above 0 dB and at most {MAX_COUPLING} dB")


def _layers(block: CouplerBlock, stack: Stack, scope: Scope) -> tuple[str, str]:
    layers = scope.layers_of(block, stack)
    if not layers:
        layers = tuple(signal.name for signal in stack.signals)
        if len(layers) > 2 or stack.around(layers[0]) != stack.around(layers[-1]):
            fix = "add layer = ..., and second_layer = ... for broadside coupling"
            raise scope.fail(block, None, f"coupler {block.name} does not say which layers it is on", fix)
        if (block.dimensions and block.dimensions.gap) or block.topology in _ONE_LAYER or stack.around(layers[0]).open:
            layers = layers[:1]
    if len(layers) == 2 and (block.topology in _ONE_LAYER or stack.around(layers[0]).open):
        what = f"the {block.topology} topology" if block.topology in _ONE_LAYER else "a microstrip coupler"
        raise scope.fail(block, "second_layer", f"{what} has both traces on one layer", "remove second_layer")
    if block.topology == "tandem" and len(layers) == 1:
        fix = "use a stack with two signal layers, or topology = tapered"
        raise scope.fail(block, "topology", "the traces of a tandem cross, so it needs two layers", fix)
    return layers[0], layers[-1]


def _requirements(block: CouplerBlock, analysis: bool) -> tuple[Requirement, ...]:
    found = []
    for name, unit, target in (("coupling", "dB", block.coupling), ("phase", "deg", block.phase)):
        if target is None:
            continue
        if name == "coupling" and not target.spread and block.balance and abs(target.centre - EQUAL_SPLIT) < 0.5:
            continue  # `balance` is this target's tolerance
        spread = target.spread or _DEFAULT_SPREAD[name]
        found.append(Requirement(name, unit, target.centre - spread, target.centre + spread, not target.spread))
    for name in ("balance", "directivity", "isolation", "return_loss", "excess_loss"):
        if limit := getattr(block, name):
            at_most = name in ("balance", "excess_loss")
            found.append(Requirement(name, "dB", high=limit) if at_most else Requirement(name, "dB", low=limit))
    if not block.return_loss and not analysis:
        found.append(Requirement("return_loss", "dB", low=_DEFAULT_RETURN_LOSS, default=True))
    return tuple(found)
