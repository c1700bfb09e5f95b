"""What the commands share: their exit statuses, their errors, and how they pick a device."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from .. import ConvergenceError, SpecError, StaleLockError
from ..compiler.spec.loader import Device, Spec, load

NOT_MET, WRONG_INPUT = 1, 2

OUTPUT = click.option(
    "-o", "--output", type=Path, default="build", metavar="DIR", help="Where to write. Default: build."
)
DEVICE = click.option("--device", "name", metavar="NAME", help="Which device, if the spec has several.")


@contextmanager
def plain_errors() -> Iterator[None]:
    try:
        yield
    except SpecError as error:
        click.echo(error, err=True)
        sys.exit(NOT_MET if isinstance(error, StaleLockError) else WRONG_INPUT)
    except ConvergenceError as error:
        click.echo(f"error: {error}", err=True)
        sys.exit(NOT_MET)
    except BrokenPipeError:
        raise  # click ends quietly
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        click.echo(f"error: {where}{error.strerror or error}", err=True)
        sys.exit(WRONG_INPUT)


def load_and_warn(path: Path) -> Spec:
    spec = load(path)
    for warning in spec.warnings:
        click.echo(warning, err=True)
    return spec


def pick_devices(spec: Spec, name: str | None, one: bool = False) -> list[Device]:
    found = [device for device in spec.devices if not name or device.name.lower() == name.lower()]
    if not found or (one and len(found) > 1):
        names = ", ".join(device.name for device in spec.devices)
        raise click.UsageError(f"choose a --device from: {names}" if names else "the spec has no device")
    return found
