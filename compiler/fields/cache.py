"""Arrays kept between runs. A missing, damaged or read-only cache costs time and nothing else."""

import hashlib
import os
import tempfile
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from io import BytesIO
from pathlib import Path

import numpy as np
from platformdirs import user_cache_path

from ..arrays import Real

_DIGEST = hashlib.sha256().digest_size


@cache
def solver_digest() -> bytes:
    """Changes with anything that could change a solution, so that no entry outlives its solver."""
    root = Path(__file__).parent.parent.parent
    paths = [
        *root.glob("*.py"),
        *(path for part in ("grammar", "compiler", "backends") for path in (root / part).rglob("*")),
    ]
    sources = b"".join(path.read_bytes() for path in sorted(paths) if path.suffix in (".py", ".j2", ".lark"))
    return hashlib.sha256(sources + " ".join(map(version, ("numpy", "scipy", "scikit-fem"))).encode()).digest()


def _path(key: str, ours: bool) -> Path:
    folder = Path(os.environ.get("RFSPEC_CACHE") or user_cache_path("rfspec"))
    return folder / f"{hashlib.sha256((solver_digest() if ours else b'') + key.encode()).hexdigest()[:32]}.bin"


def recall(key: str, ours: bool = True) -> Real | None:
    """An entry that is not `ours` is another program's result, and its key says all that it depends on."""
    try:
        data = _path(key, ours).read_bytes()
    except OSError:
        return None
    if hashlib.sha256(key.encode() + data[_DIGEST:]).digest() != data[:_DIGEST]:
        return None
    return np.load(BytesIO(data[_DIGEST:]), allow_pickle=False)


def store(key: str, array: Real, ours: bool = True) -> None:
    path, buffer = _path(key, ours), BytesIO()
    np.save(buffer, array, allow_pickle=False)
    with suppress(OSError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=path.parent) as scratch:
            draft = Path(scratch, "entry")
            draft.write_bytes(hashlib.sha256(key.encode() + buffer.getvalue()).digest() + buffer.getvalue())
            draft.replace(path)
