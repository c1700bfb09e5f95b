"""The `rfspec` command."""

import json
import signal
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from .. import ConvergenceError, SpecError, __version__, _api
from ..compiler.spec.loader import load

NOT_MET, WRONG_INPUT = 1, 2


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except SpecError as error:
        click.echo(error, err=True)
        sys.exit(WRONG_INPUT)
    except ConvergenceError as error:
        click.echo(f"error: {error}", err=True)
        sys.exit(NOT_MET)
    except BrokenPipeError:
        raise  # click ends quietly
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        click.echo(f"error: {where}{error.strerror or error}", err=True)
        sys.exit(WRONG_INPUT)


@click.group(context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="rfspec")
def main() -> None:
    """Compile specs of microwave parts into verified fab files.

    The exit status is 0 if every requirement and fab rule is met, 1 if some are not, and 2 if the
    spec or the command line is wrong.
    """


_OUTPUT = click.option(
    "-o", "--output", type=Path, default="build", metavar="DIR", help="Where to write. Default: build."
)
_FORCE = click.option("--force", is_flag=True, help="Write fab files for a failed design too, into its .failed folder.")


@main.command()
@click.argument("spec", type=Path)
@_OUTPUT
@_FORCE
def build(spec: Path, output: Path, force: bool) -> None:
    """Compile every device of SPEC into DIR/<device>/."""
    _run(spec, lambda step: _api.build(spec, output, force=force, progress=step))


def _meshes(context: click.Context, option: click.Parameter, text: str | None) -> list[float] | None:
    if text is None:
        return None
    try:
        meshes = [float(part) for part in text.split(",")]
        _api.check_meshes(meshes)
    except ValueError as error:
        raise click.BadParameter(str(error)) from error
    return meshes


@main.command()
@click.argument("spec", type=Path)
@_OUTPUT
@_FORCE
@click.option(
    "--meshes",
    callback=_meshes,
    metavar="A,B...",
    help="The fineness of each mesh; twice the fineness halves the cells at an edge. Default: what takes minutes.",
)
@click.option("--tune", is_flag=True, help="Optimise again on what the meshes resolve, for up to three rounds.")
def signoff(spec: Path, output: Path, force: bool, meshes: list[float] | None, tune: bool) -> None:
    """Build SPEC, then simulate each board in openEMS. An unresolved requirement exits 1."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the solver is stopped too
    _run(spec, lambda step: _api.signoff(spec, output, meshes=meshes, tune=3 * tune, force=force, progress=step))


def _run(spec: Path, work: Callable[[Callable[[str], None]], list[_api.Result]]) -> None:
    from . import terminal

    with _plain_errors():
        _warn_of(spec)
        with terminal.progress() as step:
            results = work(step)
        for result in results:
            terminal.show_result(result)
    sys.exit(0 if all(result.passed for result in results) else NOT_MET)


@main.command()
@click.argument("specs", nargs=-1, required=True, type=Path, metavar="SPEC...")
def check(specs: tuple[Path, ...]) -> None:
    """Parse and check each SPEC, without building."""
    status = 0
    for spec in specs:
        try:
            for warning in _api.check(spec):
                click.echo(warning, err=True)
            click.echo(f"{click.format_filename(spec)}: ok")
        except SpecError as error:
            click.echo(error, err=True)
            status = WRONG_INPUT
    sys.exit(status)


@main.command()
@click.argument("spec", type=Path)
@click.option("--json", "as_json", is_flag=True, help="Print the figures as JSON.")
def solve(spec: Path, as_json: bool) -> None:
    """Solve the line blocks of SPEC."""
    with _plain_errors():
        _warn_of(spec)
        lines = _api.solve(spec)
        for figures in lines.values():
            for warning in figures.get("warnings", ()):
                click.echo(warning, err=True)
        if as_json:
            click.echo(json.dumps(lines, indent=2))
        else:
            from . import terminal

            terminal.show_lines(lines)


def _warn_of(spec: Path) -> None:
    for warning in load(spec).warnings:
        click.echo(warning, err=True)
