"""A day of `district` on Dask workers, as whole commands: python benchmarks/workers.py [scaling|town] [HOMES]

`scaling` sets one worker against two, at 50,000 homes. `town` sets 200,000 homes on two workers against a tenth of
them. Both have bills, baselines and the report, in format 1. Memory is that of all processes together, and traffic
is what crosses the loopback interface, so nothing else should run meanwhile.
"""

import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path
from time import perf_counter
from typing import NamedTuple

import psutil
from communities import district
from measure import machine

import wattpool

SAMPLE_S = 0.25
HOMES_TO_WARM_UP = 1000


class Measured(NamedTuple):
    homes: int
    seconds: float
    clearing_s: float
    rounds: int
    cost: float
    turnover: float
    peak_gb: float
    leader_gb: float
    traffic_gb: float
    workers_cpu_s: float
    leader_cpu_s: float

    def __str__(self) -> str:
        return (
            f"{self.homes:,} homes: {self.seconds:.1f} s, of which clearing {self.clearing_s:.1f} s in {self.rounds} "
            f"rounds; cost {self.cost:.2f}; {self.peak_gb:.2f} GB, and at most {self.leader_gb:.2f} in the leader; "
            f"{self.traffic_gb:.2f} GB sent; CPU {self.leader_cpu_s:.0f} s in the leader, "
            f"{self.workers_cpu_s:.0f} s in the workers"
        )


def sent_bytes() -> int:
    return sum(own.bytes_sent for name, own in psutil.net_io_counters(pernic=True).items() if name.startswith("lo"))


def measured(homes: int, workers: int) -> Measured:
    settings = [f"--set={key}={value}" for key, value in (district(homes) | {"format": 1}).items()]
    with tempfile.TemporaryDirectory() as out:
        command = [sys.executable, "-m", "wattpool", "run", "district", *settings, f"--workers={workers}", "--out", out]
        started, sent, peak, of_leader, cpu_s = perf_counter(), sent_bytes(), 0, 0, {}
        leader = psutil.Popen(command, stdout=subprocess.DEVNULL)
        while leader.poll() is None:
            with suppress(psutil.Error):
                processes = [leader, *leader.children(recursive=True)]
                sizes = [process.memory_info().rss for process in processes]
                peak, of_leader = max(peak, sum(sizes)), max(of_leader, sizes[0])
                cpu_s |= {process.pid: sum(process.cpu_times()[:2]) for process in processes}
            with suppress(psutil.TimeoutExpired):
                leader.wait(SAMPLE_S)
        seconds, traffic, leader_s = perf_counter() - started, sent_bytes() - sent, cpu_s.pop(leader.pid)
        results = wattpool.load_results(Path(out))
        plan = results.clearings.iloc[0]
        figures = plan["seconds"], plan["rounds"], results.summary["total_cost"], plan["turnover"]
        found = Measured(
            homes, seconds, *figures, peak / 1e9, of_leader / 1e9, traffic / 1e9, sum(cpu_s.values()), leader_s
        )
    print(f"{workers} worker{'s' * (workers > 1)}, {found}", flush=True)
    return found


def scaling(homes: int = 50_000) -> None:
    one, two = measured(homes, 1), measured(homes, 2)
    command, clearing = one.seconds / two.seconds, one.clearing_s / two.clearing_s
    print(f"Two against one: {command:.2f} times as fast, and {clearing:.2f} in the clearing")
    print(f"The costs differ by {abs(one.cost - two.cost) / one.turnover:.1e} of the turnover")


def town(homes: int = 200_000) -> None:
    small, large = measured(homes // 10, 2), measured(homes, 2)
    a_home = large.seconds / large.homes / (small.seconds / small.homes)
    print(
        f"Ten times the homes: {large.rounds / small.rounds:.2f} times the rounds, {a_home:.2f} times the time a home"
    )


if __name__ == "__main__":
    print(machine())
    measured(HOMES_TO_WARM_UP, 1)
    for name in sys.argv[1:2] or ("scaling", "town"):
        {"scaling": scaling, "town": town}[name](*map(int, sys.argv[2:]))
