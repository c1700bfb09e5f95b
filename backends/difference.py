"""What changed between two lock files, as text or as Markdown."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from .lock import Entry, Lock

_NONE = "-"
_LONGEST = 60  # characters of a list that are shown whole


class Change(NamedTuple):
    section: str
    key: str
    old: str
    new: str


def changes(old: Lock, new: Lock) -> dict[str, list[Change]]:
    """Of each device that has any."""
    found = {name: list(_device(old.get(name), new.get(name))) for name in {**old, **new}}
    return {name: rows for name, rows in found.items() if rows}


def _device(old: Entry | None, new: Entry | None) -> Iterator[Change]:
    if not (old and new):
        yield Change("device", "added" if new else "removed", old.kind if old else _NONE, new.kind if new else _NONE)
    old, new = old or Entry(""), new or Entry("")
    for section in ("inputs", "dimensions", "results"):
        before, after = getattr(old, section), getattr(new, section)
        for key in (key for key in {**before, **after} if before.get(key) != after.get(key)):
            yield Change(section, key, *(side.get(key, _NONE).removeprefix("= ") for side in (before, after)))
    yield from (Change("BOM", "removed", line, _NONE) for line in old.bom if line not in new.bom)
    yield from (Change("BOM", "added", _NONE, line) for line in new.bom if line not in old.bom)
    if old.copper != new.copper:
        yield Change("copper", "hash", old.copper[:12] or _NONE, new.copper[:12] or _NONE)


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def as_text(found: dict[str, list[Change]]) -> Iterator[str]:
    for name, rows in found.items():
        yield name
        for index, row in enumerate(rows):
            old, new = map(_printable, row[2:])
            yield from [f"  {row.section}"] * (not index or rows[index - 1].section != row.section)
            if row.section == "BOM":
                yield f"    - {old}" if row.key == "removed" else f"    + {new}"
            elif len(old + new) > 2 * _LONGEST:
                yield from (f"    {row.key}:", f"      - {old}", f"      + {new}")
            else:
                yield f"    {row.key}: {old}  ->  {new}"
    yield from ["no changes"] * (not found)


def as_markdown(found: dict[str, list[Change]]) -> Iterator[str]:
    def cell(text: str) -> str:
        return re.sub(r"([\\`*|\[\]<>&~@#!]|(?<![a-z])_|_(?![a-z]))", r"\\\1", _printable(text))

    for name, rows in found.items():
        yield from (f"### {cell(name)}", "", "| Section | What | Old | New |", "|---|---|---|---|")
        yield from (f"| {' | '.join(map(cell, row))} |" for row in rows)
        yield ""
    yield from ["No changes."] * (not found)
