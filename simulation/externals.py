"""The external members of a run. Each case starts their programs anew, and goes on without those that fail."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from pickle import PicklingError

import numpy as np

from ..agents.batch.tables import DeviceBatch
from ..agents.external.commands import Command, words_of
from ..agents.external.device import with_programs
from ..agents.external.process import ProgramError
from ..agents.external.program import Program
from ..common.errors import InputError, suggest
from ..scenarios.schema import Scenario
from ..series.window import Window
from .case import Case
from .external_dispatch import ExternalDispatch
from .period import Period

_RUN = "run"
_CASES = {
    "alone": "the costs alone",
    "rule_based": "the baseline rule_based",
    "truthful": "the baseline truthful",
    "hindsight": "the plan with hindsight",
}


def commands_of(
    scenario: Scenario, external: Mapping[str, Command] | None = None, place: str = "external"
) -> dict[int, list[str]]:
    """The words of each external member's command, by its place in the scenario."""
    if not isinstance(external, Mapping | None):
        raise InputError(f"{place}: expected a dict from members' names to commands, got {external!r}")
    wanted = {member.name: number for number, member in enumerate(scenario.keys.members) if member.external}
    given, commands = external or {}, {}
    problems = [
        f"member {name!r} is external, and has no command; expected `wattpool run --external {name}=COMMAND`, or "
        "`external` of wattpool.run. Studies of many runs cannot start programs"
        for name in wanted
        if name not in given
    ]
    for name, command in given.items():
        if name not in wanted:
            problems.append(f"{place}: no member {name!r} has external: true; {suggest(name, wanted)}")
            continue
        try:
            commands[wanted[name]] = words_of(command, f"{place} {name!r}")
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return dict(sorted(commands.items()))


@dataclass
class _Start:
    """A member's program in one case."""

    case: str
    member: int
    program: Program
    silent_from: int | None = None
    strayed_kw: float = 0.0
    lacked_bound: bool = False


class Externals:
    def __init__(self, scenario: Scenario, external: Mapping[str, Command] | None = None) -> None:
        self._scenario, self._commands, self._folder = scenario, commands_of(scenario, external), Path().absolute()
        self._starts: list[_Start] = []

    def __bool__(self) -> bool:
        return bool(self._commands)

    def __getstate__(self) -> dict[str, object]:
        if self:
            raise PicklingError("a program has a state of its own, which no checkpoint holds")
        return vars(self)

    def for_case(self, case: Case) -> "CasePrograms | None":
        if not self:
            return None
        name, seconds = _name_of(case), self._scenario.keys.market.external_seconds
        starts = [
            _Start(name, member, Program(words, self._folder, seconds, {"member": self._name(member), "case": name}))
            for member, words in self._commands.items()
        ]
        self._starts += starts
        return CasePrograms(starts, self._starts[: len(starts)])

    def kill(self) -> None:
        for start in self._starts:
            start.program.kill()

    def no_bound(self) -> str:
        """Why the run as a whole has no bound, or nothing."""
        for start in (start for start in self._starts if start.case in (_RUN, "hindsight")):
            for is_so, what in (
                (start.silent_from is not None, "fell silent"),
                (start.lacked_bound, "gave no true bound"),
                (start.strayed_kw > 0, "did not keep to its plan"),
            ):
                if is_so:
                    return f"the program of {self._name(start.member)} {what}"
        return ""

    def warnings(self) -> list[str]:
        found, warned = [], set()
        for start in self._starts:
            name, program = self._name(start.member), start.program
            if program.fault and start.silent_from is not None and (start.member, program.fault) not in warned:
                warned.add((start.member, program.fault))
                where = "" if start.case == _RUN else f" in {_CASES[start.case]}"
                found.append(
                    f"External member {name} fell silent{where} at {self._scenario.axis.describe(start.silent_from)}, "
                    f"and counts as drawing nothing from then on: {program.fault}."
                )
            if program.false_bound and (start.member, "bound") not in warned:
                warned.add((start.member, "bound"))
                found.append(f"External member {name} {program.false_bound}, so no gap is claimed.")
        return found

    def notes(self) -> list[str]:
        notes = []
        for start in self._starts[: len(self._commands)]:
            name = self._name(start.member)
            if start.lacked_bound and not start.program.false_bound:
                notes.append(f"External member {name} gave no bound, so no gap is claimed.")
            if start.strayed_kw:
                notes.append(
                    f"External member {name} drew up to {start.strayed_kw:.3g} kW more or less than it was told to. "
                    "The gap covers only the plans."
                )
        return notes

    def _name(self, member: int) -> str:
        return self._scenario.keys.members[member].name


def _name_of(case: Case) -> str:
    if case.coalition is not None:
        return "alone"
    if not case.behaviours:
        return "hindsight"
    return "rule_based" if case.total_only else "truthful" if case.truthful else _RUN


class CasePrograms:
    """The programs of one simulation."""

    def __init__(self, starts: list[_Start], of_run: list[_Start]) -> None:
        self._starts, self._of_run = starts, of_run

    def attached(self, batch: DeviceBatch) -> DeviceBatch:
        return with_programs(batch, self._talking())

    def plan(self, horizon: Window, plan: Callable[[], Period]) -> Period:
        """If a program fails on the way, the plan is made again without it."""
        for start, of_run in zip(self._starts, self._of_run, strict=True):
            # Savings compare like with like, and a program that hangs is waited for only once.
            if start.silent_from is None and of_run.silent_from is not None:
                start.silent_from = horizon.start
                start.program.close()
        unopened = list(self._talking().values())
        while True:
            try:
                while unopened:
                    unopened.pop(0).open(horizon)
                period = plan()
                break
            except ProgramError:
                self._note_faults(horizon.start)
        for start in self._starts:
            if start.silent_from is None and not start.program.has_bound:
                start.lacked_bound = True
                period.plan.lower_bound = np.full_like(period.plan.lower_bound, np.nan)
                period.plan.history = [check._replace(lower_bound=np.nan) for check in period.plan.history]
        period.dispatch_by(ExternalDispatch(period, self._talking(), self._delivered))
        return period

    def _delivered(self, window: Window, step: int, strayed_kw: Mapping[int, float]) -> None:
        self._note_faults(window.start + step)
        for start in self._starts:
            start.strayed_kw = max(start.strayed_kw, strayed_kw.get(start.member, 0.0))
            if window.start + step + 1 == window.axis.steps:
                start.program.close()

    def _talking(self) -> dict[int, Program]:
        return {start.member: start.program for start in self._starts if start.silent_from is None}

    def _note_faults(self, step: int) -> None:
        for start in self._starts:
            if start.program.fault and start.silent_from is None:
                start.silent_from = step
