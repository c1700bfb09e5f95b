"""Reads a spec file and those it uses, and resolves every block."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ...grammar.diagnostics import BadValue, Diagnostic, Log, Position, suggest
from ...grammar.parser import parse
from ...grammar.source import read_source
from ...grammar.tree import Block, Setting, Use
from . import blocks
from .binding import bind
from .coupler import CouplerSpec, resolve_coupler
from .diplexer import DiplexerSpec, resolve_diplexer
from .line import LineSpec, resolve_line
from .materials import Material, material_key, resolve_material
from .parts import resolve_part
from .rules import check_rules
from .scope import Scope, Unresolved
from .stacking import resolve_stack
from .switch import SwitchSpec, resolve_switch

Device = CouplerSpec | DiplexerSpec | SwitchSpec

MAX_FILES = 64
MAX_NAME = 64
_DEVICES = ("coupler", "diplexer", "switch")
_KINDS = ("material", "stack", "rules", "line", "part", *_DEVICES)


@dataclass(frozen=True)
class Spec:
    lines: tuple[LineSpec, ...]
    devices: tuple[Device, ...]
    warnings: tuple[Diagnostic, ...]


def load(path: Path) -> Spec:
    """Raises `SpecError` with every fault that can be found."""
    log = Log()
    found = _by_kind(list(_read(path, Position(str(path)), (), set(), log)), log)
    scope = _scope(found, log)
    lines, devices = [], list[Device]()
    for block in found["line"]:
        with suppress(Unresolved):
            if line := bind(blocks.LineBlock, block, log):
                lines.append(resolve_line(line, scope))
    for block in found["coupler"]:
        with suppress(Unresolved):
            if coupler := bind(blocks.CouplerBlock, block, log):
                devices.append(resolve_coupler(coupler, scope))
    for block in found["diplexer"]:
        with suppress(Unresolved):
            if diplexer := bind(blocks.DiplexerBlock, block, log):
                devices.append(resolve_diplexer(diplexer, scope))
    parts = {
        str(block.name).lower(): resolve_part(part, log) if (part := bind(blocks.PartBlock, block, log)) else None
        for block in found["part"]
    }
    for block in found["switch"]:
        with suppress(Unresolved):
            if switch := bind(blocks.SwitchBlock, block, log):
                devices.append(resolve_switch(switch, scope, parts))
    return Spec(tuple(lines), tuple(devices), log.close())


def _read(path: Path, at: Position, chain: tuple[Path, ...], seen: set[Path], log: Log) -> Iterator[Block]:
    """The blocks of a file. `chain` holds the files that led to it; one used twice counts once."""
    try:
        text, identity = read_source(path), path.resolve()
        if identity in chain:
            raise BadValue(f"{path.name} uses itself", "the cycle: " + " -> ".join(p.name for p in (*chain, path)))
        if len(seen) >= MAX_FILES:
            raise BadValue(f"a spec may use {MAX_FILES} files at most")
    except BadValue as error:
        log.error(at, str(error), error.fix)
        log.incomplete = True
        return
    if identity in seen:
        return
    seen.add(identity)
    for statement in parse(text, str(path), log):
        if isinstance(statement, Use):
            used = path.parent / statement.path.replace("\\", "/")
            yield from _read(used, statement.position, (*chain, identity), seen, log)
        elif isinstance(statement, Setting):
            log.error(statement.position, f"{statement.key} stands outside any block", "move it between { and }")
        else:
            yield statement


def _by_kind(found: list[Block], log: Log) -> dict[str, list[Block]]:
    kinds: dict[str, list[Block]] = {kind: [] for kind in _KINDS}
    taken: dict[tuple[str, str], Block] = {}
    for block in found:
        if block.key not in kinds:
            fix = 'write use "file.spec"' if block.key == "use" else suggest(block.key, kinds)
            log.error(block.position, f"unknown block '{block.key}'", fix)
            log.incomplete = True
        elif not block.name or len(block.name) > MAX_NAME:
            fix = f"write {block.key} NAME {{ ... }}, with up to {MAX_NAME} characters in the name"
            log.error(block.position, f"a {block.key} needs a name", fix)
            log.incomplete = True
        else:
            # Devices name folders, and some file systems ignore case.
            key = ("device" if block.key in _DEVICES else block.key, block.name.lower())
            if (first := taken.setdefault(key, block)) is block:
                kinds[block.key].append(block)
            else:
                log.error(block.position, f"{block.name} is defined twice", f"the first is at {first.position}")
    return kinds


def _scope(found: dict[str, list[Block]], log: Log) -> Scope:
    materials: dict[str, Material | None] = {}
    for block in found["material"]:
        model = bind(blocks.MaterialBlock, block, log)
        materials[material_key(str(block.name))] = (
            resolve_material(model, block.name, materials, log) if model else None
        )
    rules = {str(block.name): bind(blocks.RulesBlock, block, log) for block in found["rules"]}
    for given in filter(None, rules.values()):
        check_rules(given, log)
    return Scope({str(block.name): resolve_stack(block, materials, log) for block in found["stack"]}, rules, log)
