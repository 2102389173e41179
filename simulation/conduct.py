"""Asking the Mesa agents: for their problems at gate closure, for their answers in a round, and to act in a step."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from ..agents.batch.assembly import LocalProblem
from ..agents.batch.tables import Solve
from ..agents.behaviour import layout_of
from ..agents.member import Member, overrides
from ..common.arrays import Flags, Floats
from ..common.errors import InputError
from ..common.own_code import called, is_own, numbers
from ..market.settlement.players import hosts
from ..scenarios.schema import Scenario
from ..series.window import Window
from .externals import Externals
from .true_problems import TrueProblems

_NOTABLE_KW = 0.01


class OwnAnswers:
    """A member's own `respond`, as the local solver calls it."""

    def __init__(self, member: Member, horizon: Window) -> None:
        self._member, self._horizon = member, horizon
        self.missed_kw, self.is_own = 0.0, False
        self.solve: Solve | None = None
        """What `Member.respond` solves with, while the member is being asked."""

    def __call__(self, price: Floats, target_kw: Floats, rho: Floats, solve: Solve) -> Floats:
        self.solve = solve
        try:
            answer = called(self._place, self._member.respond, price, target_kw, rho)
        finally:
            self.solve = None
        wanted = f"respond() to return a finite power for each of {len(price)} steps"
        return numbers(answer, [price.shape], self._place, wanted)

    def _place(self) -> str:
        return f"member {self._member.name!r}, the plan from {self._horizon.axis.describe(self._horizon.start)}"


class Conduct:
    def __init__(self, scenario: Scenario, members: Sequence[Member], externals: Externals) -> None:
        self._scenario, self._members, self.externals = scenario, members, externals
        self.host = hosts(scenario.keys.members)
        """The member whose meter each is behind."""
        self.problems = TrueProblems(scenario)
        self.horizon = Window(scenario.axis, 0, 0)
        self.responders: dict[int, OwnAnswers] = {}
        self.ordering: set[int] = set()
        """The members that have ordered a device."""
        self.missed_orders = 0
        self._layouts: dict[int, list[list[type]]] = {}
        self._acting: list[Member] = []
        self.anyone_acts = False
        self._with_own_answers: set[int] = set()
        self._missed_kw: dict[int, float] = {}

    def by_rule(self) -> Flags:
        return np.array([member.behaviour == "rule_based" for member in self._members])

    def anyone_is_strategic(self) -> bool:
        return self._scenario.team.any(any(member.strategic for member in self._members))

    def outside(self) -> Flags:
        return np.array([not member.in_pool for member in self._members])[self.host]

    def all_follow_the_pool(self) -> bool:
        """Whether the plan in force is the truthful optimum of all, and nobody can act against it."""
        others = self.by_rule().any() or self.outside().any() or any(member.strategic for member in self._members)
        return not self._scenario.team.any(others or self.responders or self._acting)

    def open_gate(self, horizon: Window) -> None:
        self._take_stock()
        self.horizon = horizon
        self.responders = {
            own.place_in_scenario: OwnAnswers(own, horizon) for own in self._members if overrides(own, "respond")
        }
        self._acting = [member for member in self._members if overrides(member, "step")]
        self.anyone_acts = self._scenario.team.any(self._acting)

    def true(self, window: Window) -> list[LocalProblem]:
        return [self._true(member, window) for member in self._members]

    def declared(self, problems: list[LocalProblem], window: Window) -> list[LocalProblem]:
        return [
            self._declared(member, window) if member.strategic else problems[member.place_in_scenario]
            for member in self._members
        ]

    def act(self, step: int) -> None:
        for member in self._acting:
            self.call(member, step, member.step)

    def call(self, member: Member, step: int, method: Any, *arguments: Any) -> Any:
        return called(partial(self._place, member, step), method, *arguments)

    def _place(self, member: Member, step: int) -> str:
        return f"member {member.name!r}, {self._scenario.axis.describe(step)}"

    def _true(self, member: Member, window: Window) -> LocalProblem:
        if not is_own(type(member)):
            problem = member.problem(window)
        elif not isinstance(problem := self.call(member, window.start, member.problem, window), LocalProblem):
            got = type(problem).__name__
            raise InputError(f"{self._place(member, window.start)}: expected problem() to return a problem, got {got}")
        if is_own(type(member)):
            layout = [list(map(type, parts)) for parts in problem.parts_by_device]
            if len(layout) != len(member.devices) or layout != self._layouts.setdefault(
                member.place_in_scenario, layout
            ):
                raise InputError(
                    f"{self._place(member, window.start)}: expected the same devices and parts in every plan"
                )
        self.problems.note(member, window, problem)
        return problem

    def _declared(self, member: Member, window: Window) -> LocalProblem:
        own = self.call(member, window.start, member.problem, window)  # anew, in case it changes that in place
        layout = layout_of(own)
        stated = self.call(member, window.start, member.declare, own, window)
        if not isinstance(stated, LocalProblem) or layout_of(stated) != layout:
            raise InputError(
                f"member {member.name!r}: expected declare() to return the problem with the same parts in the same "
                "order. It may change the figures of a Flow or a Store, but not a Task, a Convex, a carrier or the "
                "number of depth_costs"
            )
        return stated

    def _take_stock(self) -> None:
        for index, answers in self.responders.items():
            if answers.is_own:
                self._with_own_answers.add(index)
            if answers.missed_kw > _NOTABLE_KW:
                self._missed_kw[index] = max(self._missed_kw.get(index, 0.0), answers.missed_kw)

    @property
    def has_own_answers(self) -> bool:
        self._take_stock()
        return bool(self._with_own_answers)

    def notes(self) -> list[str]:
        """These and the warnings are about the whole team."""
        self._take_stock()
        market, team, notes = self._scenario.keys.market, self._scenario.team, self.externals.notes()
        if not market.entry.asks:
            if who := self._who(set(self.responders)):
                notes.append(f"{market.mechanism} asks no member, so respond() of {who} has no effect.")
        elif who := self._who(
            {member for member in self.responders if self._members[member].behaviour == "rule_based"}
        ):
            notes.append(f"respond() of {who} has no effect, since a rule_based member is never asked.")
        if who := self._who(self.ordering):
            missed = int(team.sum(self.missed_orders))
            cut = f" Physics or a limit cut {missed:,} of the orders." * bool(missed)
            notes.append(f"Devices of {who} followed set_power().{cut} The gap covers only the plans.")
        if who := self._who(self._with_own_answers | self.ordering):
            notes.append(
                f"The baselines and coalitions use the devices of {who} "
                "without step() and respond(), so savings include what those gain or lose."
            )
        return notes

    def warnings(self) -> list[str]:
        self._take_stock()
        if not (who := self._who(set(self._missed_kw))):
            return []
        missed_kw = self._scenario.team.max(max(self._missed_kw.values(), default=0.0))
        return [
            f"The devices of {who} could not do what respond() answered, by up to "
            f"{missed_kw:.3g} kW. The pool went by the nearest that they could do.",
        ]

    def _who(self, members: set[int]) -> str:
        """Each process brings its own. The text is empty if none has any."""
        share, team = self._scenario.share, self._scenario.team
        if not (count := int(team.sum(len(members)))):
            return ""
        own = sorted((int(share.order[row]) if share else row, self._members[row].name) for row in members)
        _, first = team.agreed(min(team.joined(own[:1]), default=(0, "")))
        return first + f" and {count - 1} more" * (count > 1)
