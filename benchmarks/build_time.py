"""Times whole builds and takes their peak memory. Exits 1 if a target is missed. Unix only."""

import os
import platform
import subprocess
import sys
import tempfile
import time
from pathlib import Path

EXAMPLES = Path(__file__).parent.parent / "examples"
TARGETS = (
    {"hybrid": (30, 600), "monitor": (30, 600)}
    | dict.fromkeys(["everyday", "exponential", "forward", "pulse_tap"], (45, 600))
    | {"nonuniform": (90, 600), "diplexer": (60, 1000), "tr_switch": (90, 1000), "l_band_switch": (90, 1000)}
)  # seconds and MB, from an empty cache; nonuniform has two devices, and diplexer's three share the time of one


def build(name: str, scratch: Path) -> tuple[float, float]:
    """Seconds and MB."""
    command = [sys.executable, "-m", "rfspec", "build", str(EXAMPLES / f"{name}.spec"), "-o", str(scratch / "out")]
    environment = os.environ | {"RFSPEC_CACHE": str(scratch / "cache")}
    start = time.perf_counter()
    process = subprocess.Popen(command, env=environment, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"{name} did not build")
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main() -> int:
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    missed = False
    for name, (most_seconds, most_memory) in TARGETS.items():
        with tempfile.TemporaryDirectory() as scratch:
            (seconds, memory), (again, _) = (build(name, Path(scratch)) for _ in range(2))
        met = seconds < most_seconds and memory < most_memory
        missed |= not met
        print(
            f"{name}: {seconds:.1f} s and {memory:.0f} MB from an empty cache, {again:.1f} s again; "
            f"target {most_seconds} s and {most_memory} MB {'met' if met else 'MISSED'}"
        )
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
