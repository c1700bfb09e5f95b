"""The `rfspec` command."""

import json
import sys
from collections.abc import Iterator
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


@main.command()
@click.argument("spec", type=Path)
@click.option("-o", "--output", type=Path, default="build", metavar="DIR", help="Where to write. Default: build.")
@click.option("--force", is_flag=True, help="Write fab files for a failed design too, into its .failed folder.")
def build(spec: Path, output: Path, force: bool) -> None:
    """Compile every device of SPEC into DIR/<device>/."""
    from . import terminal

    with _plain_errors():
        _warn_of(spec)
        with terminal.progress() as step:
            results = _api.build(spec, output, force=force, progress=step)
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
