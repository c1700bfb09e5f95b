"""Turns a `stack` block into a `Stack`: checks the order of its layers and gives them their heights."""

from collections.abc import Mapping
from itertools import pairwise

from ...grammar.diagnostics import Log, suggest
from ...grammar.tree import Block, Statement
from .binding import bind
from .blocks import DielectricBlock, GroundBlock, SignalBlock
from .materials import Material, resolve_material
from .stack import Dielectric, Metal, Stack

COPPER = 5.8e7  # S/m
MAX_LAYERS = 63

Layer = DielectricBlock | GroundBlock
_KINDS: dict[str, type[DielectricBlock] | type[GroundBlock]] = {
    "ground": GroundBlock,
    "dielectric": DielectricBlock,
    "signal": SignalBlock,
}
# The output files use these for other layers.
_RESERVED = (
    "ground",
    "mask",
    "outline",
    "vias",
    "holes",
    "film",
    "cover",
    "window",
    "pins",
    "paste",
    "silk",
    "assembly",
)


def resolve_stack(block: Block, materials: Mapping[str, Material | None], log: Log) -> Stack | None:
    bound = [_bind_layer(statement, log) for statement in block.statements]
    layers = [layer for layer in bound if layer]
    found = {
        i: resolve_material(layer, None, materials, log)
        for i, layer in enumerate(layers)
        if isinstance(layer, DielectricBlock)
    }
    if None in bound or None in found.values() or not _in_order(block, layers, log):
        return None
    built: list[Dielectric | Metal] = []
    z = sum(layer.thickness for layer in layers if isinstance(layer, DielectricBlock))
    hanging = _hanging(layers)
    for i, layer in enumerate(layers):
        if isinstance(layer, GroundBlock):
            built.append(_metal(layers, i, z, i in hanging))
        elif material := found[i]:
            built.append(Dielectric(_tidy(z - layer.thickness), _tidy(z), material))
            z -= layer.thickness
            if material.loss_tangent is None:
                log.warn(layer.at(), "this dielectric has no loss_tangent, so it is taken as lossless")
    stack = Stack(tuple(built))
    for upper, lower in pairwise(stack.metals):
        if upper.z_bottom - lower.z_top < 1e-7:
            log.error(
                layers[built.index(lower) - 1].at("thickness"),
                f"the metal of {upper.name} and {lower.name} touches through this dielectric",
                "metal sinks into the dielectric beside it: make that thicker than the metal",
            )
            return None
    return stack


def _tidy(z: float) -> float:
    return round(z, 13) + 0.0


def _bind_layer(statement: Statement, log: Log) -> Layer | None:
    if not isinstance(statement, Block):
        log.error(statement.position, "a stack holds only layers", "list ground, dielectric { } and signal NAME { }")
    elif statement.key not in _KINDS:
        log.error(statement.position, f"unknown layer '{statement.key}'", suggest(statement.key, _KINDS))
    elif statement.key == "signal" and not statement.name:
        log.error(statement.position, "a signal needs a name", "write signal inner { ... }")
    elif statement.key == "signal" and str(statement.name).lower().split("-")[0] in _RESERVED:
        log.error(statement.position, f"a signal cannot be called {statement.name}", "choose another name")
    else:
        return bind(_KINDS[statement.key], statement, log)
    return None


def _in_order(block: Block, layers: list[Layer], log: Log) -> bool:
    if len(layers) > MAX_LAYERS:
        log.error(block.position, f"a stack may have {MAX_LAYERS} layers at most")
        return False
    for kind, model in _KINDS.items():
        if not any(type(layer) is model for layer in layers):
            log.missing(block.position, f"stack {block.name} has no {kind}", f"add a {kind} layer")
            return False
    for above, below in pairwise(layers):
        if isinstance(above, GroundBlock) and isinstance(below, GroundBlock):
            log.missing(below.at(), "two metal layers touch", "put a dielectric between them")
            return False
    names: set[str] = set()
    for layer in layers:
        if isinstance(layer, SignalBlock):
            if layer.name.lower() in names:
                log.error(layer.at(), f"two signals are called {layer.name}", "give each its own name")
                return False
            names.add(layer.name.lower())
    return True


def _hanging(layers: list[Layer]) -> set[int]:
    """The metals that lie under their plane: the last layer, and the lower face of a core."""
    hanging = {len(layers) - 1}
    for i in range(2, len(layers)):
        if isinstance(layers[i], SignalBlock) and isinstance(layers[i - 2], SignalBlock) and i - 2 not in hanging:
            hanging.add(i)
    return hanging


def _metal(layers: list[Layer], index: int, z: float, hangs: bool) -> Metal:
    layer = layers[index]
    signals = [(abs(i - index), s) for i, s in enumerate(layers) if isinstance(s, SignalBlock)]
    like = min(signals, key=lambda entry: entry[0])[1]
    given = like.model_dump(include={"thickness", "roughness", "conductivity"}, warnings=False)
    given |= layer.model_dump(exclude_none=True, warnings=False)
    bottom = z - given["thickness"] if hangs else z
    is_ground = not isinstance(layer, SignalBlock)
    count = sum(type(other) is GroundBlock for other in layers[: index + 1])
    return Metal(
        z_bottom=_tidy(bottom),
        z_top=_tidy(bottom + given["thickness"]),
        name=f"ground-{count}" if is_ground else layer.name,
        is_ground=is_ground,
        roughness=given["roughness"] or 0.0,
        conductivity=given["conductivity"] or COPPER,
        film=given.get("film"),
    )
