"""A day of many homes, beside the first release: python benchmarks/many_homes.py [HOMES] [REPEATS]

Both run the release's own `district`, which has format 1, with bills, baselines and report. It needs the clone's
history, and measures the last commit. The default is one run of 20,000 homes each.
"""

import os
import sys
import tempfile
from pathlib import Path
from statistics import median
from unittest.mock import patch

from communities import district
from measure import Command, machine, run_command
from release import RELEASE, installed

# Enough to need all the compiled code that a larger run does.
HOMES_TO_WARM_UP = 1000


def run_from(site: Path, scenario: Path, homes: int) -> Command:
    with patch.dict(os.environ, PYTHONPATH=str(site)):
        return run_command(str(scenario), district(homes))


def main(homes: int = 20_000, repeats: int = 1) -> None:
    print(machine())
    with tempfile.TemporaryDirectory() as folder:
        sites = [installed(commit, Path(folder) / name) for name, commit in (("then", RELEASE), ("now", "HEAD"))]
        scenario = sites[0] / "wattpool" / "scenarios" / "bundled" / "district.yaml"
        for site in sites:
            run_from(site, scenario, min(homes, HOMES_TO_WARM_UP))
        then, now = zip(*([run_from(site, scenario, homes) for site in sites] for _ in range(repeats)), strict=True)

    def medians(figure: str) -> list[float]:
        return [median(getattr(run, figure) for run in runs) for runs in (then, now)]

    print(f"{homes:,} homes for a day: cost {now[0].cost:.2f}, against the release's {then[0].cost:.2f}")
    for what, figure in (("clearing", "clearing_s"), ("whole command", "seconds")):
        before, after = medians(figure)
        print(f"  {what}: {before / after:.2f} times as fast ({after:.1f} s against {before:.1f} s)")
    before, after = medians("peak_mb")
    print(f"  memory: {after / before:.0%} of the release's ({after:,.0f} MB against {before:,.0f} MB)")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:3]))
