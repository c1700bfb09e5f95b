"""What a verdict does not cover. Every report carries these."""

from collections.abc import Iterator

from ..layout.board import Board
from ..layout.fence import UNLOADED
from ..spec.stack import Stack


def stripline_caveats(board: Board, cavity: Stack, crossing: bool) -> Iterator[str]:
    """The first is the one that matters most, and the terminal prints it too."""
    if crossing:
        yield (
            "Isolation, directivity and return loss leave out the crossing. The model is a cascade of "
            "cross-sections and cannot see its skew; built hybrids of this kind measure 16 to 17 dB."
        )
    else:
        yield (
            "Isolation, directivity and return loss leave out the 3-D fields of bends, steps and any crossing. "
            "The model is a cascade of cross-sections, so a board will do worse than these figures."
        )
    yield "Connectors and their launches are not modelled. The reference planes are the board's edges."
    yield "All values are nominal: etch, registration, thickness and permittivity tolerances are not applied."
    yield "Bonding film and air beside the traces are not modelled unless the stack lists them."
    yield (
        f"The fence is at least {UNLOADED} ground spacings from the traces and is not modelled; nor is stray "
        "coupling between feeds or between a tandem's halves. A poor launch can excite the cavity inside the fence."
    )
    for metal in cavity.metals:
        if not metal.thickness:
            yield f"{metal.name} has zero thickness: it is an ideal, lossless sheet."
        elif not metal.roughness and not metal.is_ground:
            yield f"{metal.name} has no roughness, so its copper is perfectly smooth. Real foil loses more."
    for material in cavity.materials:
        if material.loss_tangent is None:
            yield f"{material.name} has no loss_tangent and is taken as lossless."
    if len(board.stack.grounds) > 2:
        yield "The vias go through the whole stack; layers outside the coupler's two grounds are not modelled."
    yield "No board from rfspec has been built and measured."
