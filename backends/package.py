"""All the files of one design."""

import json
from collections.abc import Callable

from ..compiler.design import Design
from . import bom, dxf, excellon, fab_notes, gdsii, gerber, placement, spice, touchstone
from .folder import MANIFEST
from .report import assembly, page
from .summary import summarise

Writer = Callable[[Design], dict[str, bytes]]

MODELS: tuple[Writer, ...] = (touchstone.write, page.write)
FAB: tuple[Writer, ...] = (
    gerber.write,
    excellon.write,
    fab_notes.write,
    gdsii.write,
    dxf.write,
    bom.write,
    placement.write,
    assembly.write,
    spice.write,
)


def render(design: Design, fab: bool) -> dict[str, bytes]:
    files = {name: data for write in MODELS + FAB * fab for name, data in write(design).items()}
    summary = summarise(design, [*files, MANIFEST])
    return files | {MANIFEST: (json.dumps(summary, indent=2, allow_nan=False) + "\n").encode("ascii")}
