"""The archive for a board house."""

import zipfile
from collections.abc import Mapping
from io import BytesIO
from pathlib import PurePosixPath


def archive(name: str, files: Mapping[str, bytes]) -> dict[str, bytes]:
    """Everything in gerber/, in one flat folder. Dates are fixed, so that equal designs give equal bytes."""
    stream = BytesIO()
    with zipfile.ZipFile(stream, "w") as bundle:
        for path in sorted(path for path in files if path.startswith("gerber/")):
            member = zipfile.ZipInfo(PurePosixPath(path).name, (2000, 1, 1, 0, 0, 0))
            member.create_system, member.external_attr = 3, 0o100644 << 16
            bundle.writestr(member, files[path], zipfile.ZIP_DEFLATED)
    return {f"{name}-fab.zip": stream.getvalue()}
