"""A `line` block, resolved."""

from dataclasses import dataclass

from ...grammar.diagnostics import Position
from .blocks import LineBlock
from .scope import Scope
from .stack import Stack


@dataclass(frozen=True)
class LineSpec:
    """One trace or two. `spacing` is the gap on one layer, or the offset between two."""

    name: str
    position: Position
    stack: Stack
    layers: tuple[str, ...]  # one for each trace
    width: float | None
    impedance: float | None
    spacing: float
    frequency: float | None


def resolve_line(block: LineBlock, scope: Scope) -> LineSpec:
    stack = scope.stack_of(block)
    scope.rules_of(block)
    layers = scope.layers_of(block, stack) or tuple(signal.name for signal in stack.signals)
    if not block.layer and len(layers) > 1:
        raise scope.fail(block, None, f"line {block.name} has no layer", f"add layer = {' or '.join(layers)}")
    if block.width and block.impedance:
        raise scope.fail(block, "impedance", "width and impedance each decide the other", "remove one of them")
    if not block.width and not block.impedance:
        raise scope.fail(block, None, f"line {block.name} has no width", "add width = ... or impedance = ...")
    if len(layers) == 2 and block.gap:
        raise scope.fail(block, "gap", "traces on two layers have an offset, not a gap", "write offset = ...")
    if len(layers) == 2 and block.offset is None:
        raise scope.fail(block, None, f"line {block.name} has no offset", "add offset = ..., centre to centre")
    if len(layers) == 1 and block.offset is not None:
        raise scope.fail(block, "offset", "an offset needs a second_layer", "a pair on one layer has a gap")
    return LineSpec(
        name=block.name,
        position=block.at("impedance") if block.impedance else block.at(),
        stack=stack.around(layers[0]),
        layers=layers * 2 if block.gap else layers,
        width=block.width,
        impedance=block.impedance,
        spacing=block.gap or block.offset or 0.0,
        frequency=block.frequency,
    )
