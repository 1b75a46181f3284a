"""How the time to compile a model grows with its size, on a chain of links."""

from __future__ import annotations

import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.chain import write_chain
from benchmarks.figure import Figure, report

_LINKS = (2, 5, 10, 15, 20)
_LOAD = "import sys, vnhc_controller; vnhc_controller.load_model(sys.argv[1]).kernels()"


def measure() -> list[Figure]:
    """Seconds for a whole new process with an empty cache, and the power of the growth."""
    figures, cold = [], {}
    with tempfile.TemporaryDirectory() as folder:
        for links in _LINKS:
            path = write_chain(Path(folder), links)
            cold[links], warm = _load(path), _load(path)
            figures.append(
                Figure(
                    f"Compile a chain of {links} links",
                    cold[links],
                    f"{warm:.2f} s from the cache",
                    at_most=60.0 if links == 10 else None,
                    unit="s",
                )
            )
    ratio = cold[20] / cold[10]
    detail = f"as links^{math.log2(ratio):.1f}"
    return [*figures, Figure("Compile time, 20 links beside 10", ratio, detail)]


def _load(path: Path) -> float:
    environment = {**os.environ, "XDG_CACHE_HOME": str(path.parent / "cache")}
    start = time.perf_counter()
    subprocess.run([sys.executable, "-c", _LOAD, path], env=environment, check=True)
    return time.perf_counter() - start


if __name__ == "__main__":
    report(measure())
