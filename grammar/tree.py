"""The syntax tree. It keeps numbers and units as they were written."""

from dataclasses import dataclass

from .diagnostics import Position


@dataclass(frozen=True)
class Text:
    text: str


@dataclass(frozen=True)
class Quantity:
    number: float
    unit: str | None


@dataclass(frozen=True)
class Interval:
    low: Quantity
    high: Quantity


@dataclass(frozen=True)
class Tolerance:
    centre: Quantity | None
    spread: Quantity


@dataclass(frozen=True)
class Series:
    items: tuple[Quantity, ...]


Value = Text | Quantity | Interval | Tolerance | Series


@dataclass(frozen=True)
class Setting:
    """`key = value`, or with `>=` or `<=`. The key is in lower case."""

    key: str
    operator: str
    value: Value
    position: Position
    value_position: Position


@dataclass(frozen=True)
class Use:
    path: str
    position: Position


@dataclass(frozen=True)
class Block:
    """`key name { statements }`; the name and the braces may be absent. The key is in lower case."""

    key: str
    name: str | None
    statements: tuple["Statement", ...]
    position: Position


Statement = Setting | Block | Use
