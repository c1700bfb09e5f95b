"""Gerber X2 layers and their job file, written from whole nanometres."""

import json
import uuid
from collections.abc import Iterable, Iterator

import shapely

from .. import __version__
from ..compiler.design import Design
from ..compiler.layout.assembly import PIN_PAD
from ..compiler.layout.board import MOUNTING_LAND, Board
from ..compiler.spec.stack import Dielectric, Metal
from . import artwork, legend
from .artwork import Points, millimetres, nanometres

_CONNECTOR_LAND = (6e-3, 3e-3)  # bare ground at a port: along the edge, and into the board


def layer_file(design: Design, layer: str) -> str:
    return f"gerber/{design.name}-{layer}.gbr"


def write(design: Design) -> dict[str, bytes]:
    board, metals = design.board, design.board.stack.metals
    layers: list[tuple[str, str, str, Iterable[str]]] = []
    for number, metal in enumerate(metals, 1):
        side = {1: "Top", len(metals): "Bot"}.get(number, "Inr")
        layers.append(
            (metal.name, f"Copper,L{number},{side}", "Positive", _copper(artwork.copper(board, metal).polygons))
        )
    layers += [
        ("mask-top", "Soldermask,Top", "Negative", _mask(board, top=True)),
        ("mask-bottom", "Soldermask,Bot", "Negative", _mask(board, top=False)),
        ("outline", "Profile,NP", "Positive", _profile([artwork.outline(board)])),
    ]
    for drawing in (artwork.film(board, metal) for metal in board.stack.signals if metal.film):
        layers.append((drawing.name, "Other,ResistiveFilm", "Positive", _regions(drawing.polygons)))
    if artwork.cover(board):
        layers.append(("cover", "Other,CoverOutline", "Positive", _profile([artwork.outline(board)])))
    layers += _assembly_layers(design)
    files = {layer_file(design, name): _file(function, polarity, body) for name, function, polarity, body in layers}
    listed = [
        {"Path": f"{design.name}-{name}.gbr", "FileFunction": function, "FilePolarity": polarity}
        for name, function, polarity, _ in layers
    ]
    return files | {f"gerber/{design.name}.gbrjob": _job(design, listed)}


def _assembly_layers(design: Design) -> Iterator[tuple[str, str, str, Iterable[str]]]:
    board = design.board
    if not (assembly := board.assembly):
        return
    for (side, layer), windows in zip(artwork.sides(board).items(), artwork.windows(board), strict=True):
        word = side[:3].capitalize()
        lands = shapely.union_all([land for part in assembly.parts if part.layer == layer for land in part.lands])
        for name, function, shape in (
            ("paste", "Paste", lands & shapely.union_all(board.layer(layer))),
            ("silk", "Legend", legend.silkscreen(design, assembly, layer)),
            ("assembly", "AssemblyDrawing", legend.assembly_drawing(assembly, layer)),
        ):
            yield f"{name}-{side}", f"{function},{word}", "Positive", _regions(artwork.polygons(shape))
        yield windows.name, f"Depthrout,{word}", "Positive", _profile(windows.polygons)


def _file(function: str, polarity: str, body: Iterable[str]) -> bytes:
    lines = [
        f"%TF.GenerationSoftware,rfspec,rfspec,{__version__}*%",
        "%TF.SameCoordinates,Original*%",
        f"%TF.FileFunction,{function}*%",
        f"%TF.FilePolarity,{polarity}*%",
        "%FSLAX46Y46*%",
        "%MOMM*%",
        "%LPD*%",
        "G01*",
        *body,
        "M02*\n",
    ]
    return "\n".join(lines).encode("ascii")


def _contour(points: Points) -> Iterator[str]:
    first, *rest = points.tolist()
    yield "X{}Y{}D02*".format(*first)
    yield from (f"X{x}Y{y}D01*" for x, y in [*rest, first])


def _regions(polygons: Iterable[Points]) -> Iterator[str]:
    # Regions need no aperture, but some readers take a file without one for the obsolete RS-274D.
    yield "%ADD10C,0.010000*%"
    for points in polygons:
        yield from ("G36*", *_contour(points), "G37*")


def _copper(polygons: Iterable[Points]) -> Iterator[str]:
    yield from ("%TA.AperFunction,Conductor*%", *_regions(polygons), "%TD*%")


def _profile(outlines: Iterable[Points]) -> Iterator[str]:
    yield from ("%TA.AperFunction,Profile*%", "%ADD10C,0.050000*%", "%TD*%", "D10*")
    yield from (line for points in outlines for line in _contour(points))


def _mask(board: Board, top: bool) -> Iterator[str]:
    """Openings for the screws and the connectors. A microstrip's side is bare, unless the stack models its mask."""
    facing = board.cavity.layers[0 if top else -1] not in board.stack.grounds
    if facing and artwork.overlay(board) == artwork.cover(board):
        yield from _regions([artwork.outline(board)])
        return
    along, deep = _CONNECTOR_LAND
    yield f"%ADD10C,{MOUNTING_LAND * 1e3:.6f}*%"
    yield f"%ADD11R,{along * 1e3:.6f}X{deep * 1e3:.6f}*%"
    yield f"%ADD12R,{deep * 1e3:.6f}X{along * 1e3:.6f}*%"
    flashes = [("D10*", hole) for hole in board.holes]
    for end in (port.terminal for port in board.layout.ports):
        flashes.append(("D12*" if abs(end.heading[0]) > 0.5 else "D11*", end.centre - end.heading * deep / 2))
    if board.assembly:
        yield f"%ADD13C,{PIN_PAD * 1e3 + 0.1:.6f}*%"
        flashes += [("D13*", pin.centre) for pin in board.assembly.pins]
        yield from (
            line for points in artwork.windows(board)[not top].polygons for line in ("G36*", *_contour(points), "G37*")
        )
    for aperture, centre in flashes:
        yield from (aperture, "X{}Y{}D03*".format(*nanometres(centre)))


def _job(design: Design, files: list[dict[str, str]]) -> bytes:
    board, stack = design.board, design.board.stack
    width, height = board.layout.size
    job = {
        "Header": {"GenerationSoftware": {"Vendor": "rfspec", "Application": "rfspec", "Version": __version__}},
        "GeneralSpecs": {
            "ProjectId": {
                "Name": design.name,
                "GUID": str(uuid.uuid5(uuid.NAMESPACE_OID, design.name)),
                "Revision": "1",
            },
            "Size": {"X": millimetres(width), "Y": millimetres(height)},
            "LayerNumber": len(stack.metals),
            "BoardThickness": millimetres(stack.overall),
            "ImpedanceControlled": True,
        },
        "DesignRules": [
            {
                "Layers": "Outer" if board.cavity.open else "Inner",
                "MinLineWidth": millimetres(board.rules.min_width),
                "TrackToTrack": millimetres(board.rules.min_gap),
            }
        ],
        "FilesAttributes": files,
        "MaterialStackup": [_stackup(layer) for layer in stack.layers],
    }
    return (json.dumps(job, indent=2) + "\n").encode("ascii")


def _stackup(layer: Dielectric | Metal) -> dict[str, str | float]:
    if isinstance(layer, Metal):
        return {"Type": "Copper", "Name": layer.name, "Thickness": millimetres(layer.thickness)}
    return {
        "Type": "Dielectric",
        "Material": layer.material.name,
        "Thickness": millimetres(layer.thickness),
        "DielectricConstant": layer.material.er_through,
        "LossTangent": layer.material.loss_tangent or 0.0,
    }
