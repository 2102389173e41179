"""The first run after installing, beside the first release's: python benchmarks/first_run.py [REPEATS]

Each run is `wattpool run district` with nothing compiled. It needs the clone's history, and measures the last commit.
With the default of three repeats it takes about five minutes on two cores.
"""

import os
import sys
import tempfile
from pathlib import Path
from statistics import median
from unittest.mock import patch

from measure import machine, run_command
from release import RELEASE, installed


def first_run_s(site: Path, **settings: str) -> float:
    with (
        tempfile.TemporaryDirectory() as cache,
        patch.dict(os.environ, PYTHONPATH=str(site), NUMBA_CACHE_DIR=cache, **settings),
    ):
        return run_command("district", {}).seconds


def main(repeats: int) -> None:
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        then, now = (installed(commit, Path(folder) / name) for name, commit in (("then", RELEASE), ("now", "HEAD")))
        turns = [(first_run_s(then), first_run_s(now), first_run_s(now, WATTPOOL_THREADS="1")) for _ in range(repeats)]
    before, after, alone = map(median, zip(*turns, strict=True))
    print(f"the first run of district: {after / before:.2f} times the release's ({after:.1f} s against {before:.1f} s)")
    print(f"  on one core: {alone / before:.2f} times ({alone:.1f} s)")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 3)
