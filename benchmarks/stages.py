"""Where a whole command spends its time and memory: python benchmarks/stages.py [HOMES] [--calls] [--workers N]

It runs a day of `district` in format 1, with bills, baselines and report, and samples the call stack. Times are
the CPU time of all threads. Run it twice after a change to a kernel, since the first run compiles. `--calls` adds the
tree of calls. With `--workers` it shows the leader, whose work no further worker shortens. It needs Linux.
"""

import argparse
import contextlib
import io
import os
import resource
import signal
import tempfile
from collections import Counter
from time import process_time
from types import FrameType

# A sample belongs to the first stage that has one of its functions on the stack.
STAGES = {
    "imports": ["_find_and_load"],
    "loading compiled code": ["_DispatcherBase._compile_for_args"],
    "drawing members": ["draw_members"],
    "checking the scenario": ["load_with_sample", "doubts_about_sizes", "refuse_open_options"],
    "starting workers and dealing": ["local_client", "Deal.__init__", "Deal.of_worker", "_Line.__init__"],
    "members' problems": ["Gate.__init__", "layout_batch"],
    "resolved scenario and inputs": ["Ledger.__init__", "fingerprint"],
    "agents and books": ["CommunityModel.__init__"],
    "baselines": ["Baselines.live", "Hindsight.watch"],
    "clearing": ["Simulation.plan"],
    "delivery": ["CommunityModel.deliver", "CommunityModel.plug"],
    "bills and tables": ["CommunityModel.meter", "Ledger.close"],
    "summary and fairness": ["CommunityModel._summary", "Ledger.results"],
    "report": ["run_report"],
}
REST = "the rest"
SAMPLE_S = 0.005
LEAST_SHARE_SHOWN = 0.004


class Sampler:
    def __init__(self) -> None:
        self.seconds: Counter[str] = Counter()
        self.by_stack: Counter[tuple[str, ...]] = Counter()
        self.peak_mb: dict[str, float] = {}
        self.added_mb: Counter[str] = Counter()
        self._statm = os.open("/proc/self/statm", os.O_RDONLY)
        self._last_s = self._last_mb = self._highest_mb = 0.0

    def start(self) -> None:
        signal.signal(signal.SIGPROF, self._sample)
        signal.setitimer(signal.ITIMER_PROF, SAMPLE_S)

    def stop(self) -> None:
        signal.signal(signal.SIGPROF, signal.SIG_IGN)

    def _sample(self, _: int, frame: FrameType | None) -> None:
        stack = []
        while frame is not None:
            stack.append(frame.f_code.co_qualname)
            frame = frame.f_back
        names = set(stack)
        stage = next((stage for stage, functions in STAGES.items() if not names.isdisjoint(functions)), REST)
        spent_s = process_time() - self._last_s
        self.seconds[stage] += spent_s
        self.by_stack[tuple(reversed(stack))] += spent_s

        now_mb = int(os.pread(self._statm, 100, 0).split()[1]) * resource.getpagesize() / 2**20
        # The system's own mark also catches a record that came and went between two samples.
        highest_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        self.peak_mb[stage] = max(self.peak_mb.get(stage, 0), now_mb, highest_mb * (highest_mb > self._highest_mb))
        self.added_mb[stage] += now_mb - self._last_mb
        self._last_s, self._last_mb, self._highest_mb = process_time(), now_mb, highest_mb
        signal.setitimer(signal.ITIMER_PROF, SAMPLE_S)


def show_stages(sampler: Sampler, homes: int) -> None:
    total_s, peak_mb = sampler.seconds.total(), max(sampler.peak_mb.values())
    print(f"{'stage':30} {'CPU s':>7} {'share':>6} {'peak MB':>8} {'adds MB':>8}")
    for stage in [*STAGES, REST]:
        if seconds := sampler.seconds[stage]:
            memory = f"{sampler.peak_mb[stage]:8.0f} {sampler.added_mb[stage]:+8.0f}"
            print(f"{stage:30} {seconds:7.2f} {seconds / total_s:6.0%} {memory}")
    print(f"{homes:,} homes: {total_s:.2f} s and {peak_mb:.0f} MB, or {1024 * peak_mb / homes:.0f} kB a home")


def show_calls(by_stack: Counter[tuple[str, ...]], least_s: float, depth: int = 0, indent: int = 0) -> None:
    """A call that only passes nearly all its time on to one other is left out."""
    callees: dict[str, Counter[tuple[str, ...]]] = {}
    for stack, seconds in by_stack.items():
        if len(stack) > depth:
            callees.setdefault(stack[depth], Counter())[stack] = seconds
    for name, stacks in sorted(callees.items(), key=lambda callee: -callee[1].total()):
        if stacks.total() >= least_s:
            if shown := stacks.total() < by_stack.total() - least_s:
                print(f"{stacks.total():7.2f} {'  ' * indent}{name}")
            if name not in STAGES["imports"] + STAGES["loading compiled code"]:
                show_calls(stacks, least_s, depth + 1, indent + shown)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("homes", type=int, nargs="?", default=20_000)
    parser.add_argument("--calls", action="store_true")
    parser.add_argument("--workers", type=int)
    arguments, sampler = parser.parse_args(), Sampler()
    sampler.start()
    # Imported here, and nothing numerical before the command, so that it starts as it does in a shell.
    from wattpool import cli

    cli.collect_rarely()
    changes = ["format=1", "time.duration=24h", f"population.households={arguments.homes}"]
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        options = ["--out", folder, *([f"--workers={arguments.workers}"] if arguments.workers else [])]
        code = cli.main(["run", "district", *(f"--set={change}" for change in changes), *options])
        sampler.stop()
    if code:
        raise SystemExit(code)
    show_stages(sampler, arguments.homes)
    if arguments.calls:
        show_calls(sampler.by_stack, LEAST_SHARE_SHOWN * sampler.seconds.total())


if __name__ == "__main__":
    main()
