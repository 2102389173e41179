"""What the benchmarks share: the first plan of a scenario, and timers for the pool and for the central solve."""

import os
import platform
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass, replace
from math import inf, nan
from pathlib import Path
from statistics import median
from time import perf_counter
from typing import Any
from unittest.mock import patch

import pyarrow.parquet as parquet

import wattpool
from wattpool.agents.batch.tables import DeviceBatch
from wattpool.agents.participants import BatchParticipants
from wattpool.agents.solvers.reference.modelling import solve
from wattpool.grid.network import Network
from wattpool.market.central.problem import CentralProblem
from wattpool.market.clearing import clearing
from wattpool.scenarios.schema import Scenario
from wattpool.simulation.model import CommunityModel

# A process counts its parent's memory toward its own peak, so commands are started by a small one.
_LAUNCHER = """
import resource, subprocess, sys, time
started = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return f"{names[0] if names else platform.processor()}, {os.cpu_count()} cores, Python {platform.python_version()}"


@dataclass
class Timing:
    seconds: float
    cost: float
    note: str


def time_pool(scenario: Scenario, repeats: int = 5) -> Timing:
    """The median time of the first clearing, from gate closure to a certified plan, after one run to warm up."""
    runs = [wattpool.run(scenario) for _ in range(1 + repeats)][1:]
    seconds, clearing = median(run.clearings["seconds"][0] for run in runs), runs[0].clearings.iloc[0]
    bids = runs[0].table("commitments")
    proof = bids.iloc[0] if len(bids) else clearing
    return Timing(seconds, proof["cost"], f"pool, {proof['rounds']} rounds, gap {proof['gap']:.5f}")


def first_problem(scenario: Scenario) -> tuple[DeviceBatch, Network]:
    """What the pool is given at its first clearing."""
    scenario = replace(scenario, keys=scenario.keys.model_copy(update={"baselines": []}))
    with patch.object(clearing, "clear_by_admm", wraps=clearing.clear_by_admm) as clear:
        CommunityModel(scenario).step()
    participants, network, _ = clear.call_args_list[0].args
    return participants.batch, network


@dataclass
class Command:
    seconds: float
    cost: float
    clearing_s: float
    peak_mb: float
    inputs_mb: float


def time_start() -> tuple[float, float, float]:
    """The seconds of `wattpool --help`, and of a first and a second run of `district` on an empty cache."""
    help_s, _ = timed(subprocess.check_output, [sys.executable, "-m", "wattpool", "--help"])
    with tempfile.TemporaryDirectory() as cache, patch.dict(os.environ, NUMBA_CACHE_DIR=cache):
        return help_s, run_command("district", {}).seconds, run_command("district", {}).seconds


def run_command(source: str, changes: dict[str, Any], out: Path | None = None) -> Command:
    """`wattpool run` in a process of its own, with bills and report."""
    with tempfile.TemporaryDirectory() as scratch:
        out = out or Path(scratch)
        settings = [word for key, value in changes.items() for word in ("--set", f"{key}={value}")]
        command = [sys.executable, "-m", "wattpool", "run", source, *settings, "--out", str(out)]
        done = subprocess.run([sys.executable, "-c", _LAUNCHER, *command], capture_output=True, text=True)
        if done.returncode:
            raise RuntimeError(done.stderr)
        seconds, peak_kb = map(float, done.stdout.split())
        inputs = parquet.read_metadata(out / "inputs.parquet")
        results, inputs_mb = wattpool.load_results(out), 8 * inputs.num_rows * inputs.num_columns / 2**20
        clearing_s = results.clearings["seconds"].sum()
        return Command(seconds, results.summary["total_cost"], clearing_s, peak_kb / 1024, inputs_mb)


def time_central(scenario: Scenario, most_s: float = inf) -> list[Timing]:
    """Solver time only, for each solver, asked for no more accuracy than the pool is.

    One that is stopped unfinished has the time that it was given, and NaN for its cost.
    """
    batch, network = first_problem(scenario)
    options = scenario.keys.market.options
    gap, turnover = options.gap, clearing.clear_by_admm(BatchParticipants(batch), network, options).score.turnover[0]
    return time_solvers(lambda: CentralProblem(batch, network, network.prices).problem, gap, turnover, most_s)


def time_solvers(stated: Callable[[], Any], gap: float, turnover: float, most_s: float = inf) -> list[Timing]:
    """`stated` makes the cvxpy problem anew."""
    accuracy, timings = {"tol_gap_abs": gap * turnover, "tol_feas": 1e-6, "time_limit": most_s}, []
    # At this accuracy Clarabel needs no refinement of its linear solves, and takes the same iterations without.
    tuning = {"iterative_refinement_enable": False, "direct_solve_method": "qdldl"}
    for label, settings in (("Clarabel with its defaults", {}), ("Clarabel tuned", tuning)):
        problem = stated()
        if not solve(problem, "CLARABEL", **accuracy, **settings):
            raise RuntimeError(f"{label} ended with {problem.status}")
        timing = Timing(problem.solver_stats.solve_time, problem.value, label)
        timings.append(timing if timing.seconds < most_s else Timing(most_s, nan, f"{label}, unfinished"))

    data, chain, inverse = problem.get_problem_data("HIGHS")
    interior_point = {"solver": "ipm", "ipm_optimality_tolerance": gap, "run_crossover": "off"}
    for label, options in (("HiGHS interior point", interior_point), ("HiGHS simplex", {"solver": "simplex"})):
        # A solver that takes longer than the best so far cannot be the baseline.
        limit_s = min(max(1.0, 1.1 * min(timing.seconds for timing in timings)), most_s)
        answer = chain.solve_via_data(problem, data, solver_opts={"highs_options": {"time_limit": limit_s, **options}})
        cost = answer["info"].objective_function_value + inverse[-1]["offset"]
        # Without crossover, HiGHS calls a point that meets its tolerance "unknown".
        solved = answer["model_status"] in ("kOptimal", "kUnknown")
        timings.append(
            Timing(answer["run_time"], cost, label) if solved else Timing(limit_s, nan, f"{label}, unfinished")
        )
    return timings


def timed(work: Callable[..., Any], *arguments: Any) -> tuple[float, Any]:
    started = perf_counter()
    result = work(*arguments)
    return perf_counter() - started, result
