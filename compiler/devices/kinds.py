"""Compiles a device of any kind."""

from ..design import Design
from ..spec.coupler import CouplerSpec
from ..spec.loader import Device
from .candidate import Progress
from .coupler import compile_coupler
from .diplexers.choice import compile_diplexer


def compile_device(spec: Device, progress: Progress) -> Design:
    return compile_coupler(spec, progress) if isinstance(spec, CouplerSpec) else compile_diplexer(spec, progress)
