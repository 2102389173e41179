"""The Mesa model: the agents, the run's own simulation and its baselines, on the SimPy clock."""

from collections.abc import Callable, Mapping
from functools import partial
from inspect import iscoroutinefunction, isgeneratorfunction
from time import perf_counter
from typing import Any

import mesa
import simpy

from ..agents.external.commands import Command
from ..agents.member import AGENT_CLASSES, Member, overrides
from ..agents.member_keys import AGENTS, MemberKeys, own_classes
from ..common.errors import InputError, suggest
from ..common.own_code import called, check_parameters
from ..scenarios.ignored import UNLESS_CLASSES
from ..scenarios.loading import Source, as_scenario
from ..scenarios.schema import Scenario
from ..series.window import Window
from . import processes
from .baselines import Baselines
from .books.inventory import Inventory
from .books.register import Register
from .case import the_run
from .conduct import Conduct
from .disturbances import Disturbance, Disturbances
from .externals import Externals
from .forecaster import Forecaster
from .gate import Gate, billing_dates, layout_batch
from .hindsight import Hindsight, KnownValues
from .ledger import Ledger
from .link import RunLink
from .membership import Membership
from .period import Period
from .results import Results
from .saving.storage import ResultFiles
from .simulation import Simulation
from .valuation import Outcome, StoreValues

_CANNOT_GO = (
    "a member cannot be removed during a run, since its meter stays on the feeder and in the books; "
    "market.membership lets it leave the pool"
)


def check_classes(scenario: Scenario, classes: Mapping[str, type[Member]] | None) -> None:
    if not isinstance(classes, Mapping | None):
        raise InputError(f"classes: expected a dict from members' names to classes, got {classes!r}")
    names = {member.name: member for member in scenario.keys.members}
    for name, given in (classes or {}).items():
        if name not in names:
            raise InputError(f"classes: unknown member {name!r}; {suggest(name, names)}")
        if not (isinstance(given, type) and issubclass(given, Member)):
            raise InputError(f"classes: expected a subclass of wattpool.Member for {name!r}, got {given!r}")
        if names[name].external:
            raise InputError(f"classes: expected no class for {name!r}, since its program answers for it")


def _seed_of(scenario: Scenario) -> int:
    """Each worker has its own, or their agents would all draw the same numbers."""
    return scenario.keys.seed + (scenario.team.rank << 64)


def _refuse_after(failure: BaseException) -> None:
    raise RuntimeError("the run has stopped on an error, and cannot go on") from failure


class CommunityModel(mesa.Model):
    """A community as a Mesa model. Each `step()` runs the SimPy clock through one time step."""

    def __init__(
        self,
        scenario: Scenario | Source,
        set: Mapping[str, Any] | None = None,
        *,
        storage: ResultFiles | None = None,
        classes: Mapping[str, type[Member]] | None = None,
        external: Mapping[str, Command] | None = None,
        store_values: StoreValues | None = None,
    ) -> None:
        """`classes` gives members, by name, a subclass of `Member` of your own, and `external` their commands.

        `store_values`, from another run of the same community, spare this one its plan with hindsight.
        """
        self.setup = scenario = as_scenario(scenario, set)
        """The scenario. Mesa keeps the name `scenario` for itself."""
        check_classes(scenario, classes)
        super().__init__(rng=_seed_of(scenario))
        self._unsaved = {*vars(self), "members", "classes", "env", "_unsaved"}
        self.link, self.classes = RunLink(scenario), dict(classes or {})
        self.members = self._make_members()
        self._conduct = conduct = Conduct(scenario, self.members, Externals(scenario, external))
        self.forecaster, self.disturbances = Forecaster(scenario), Disturbances(scenario)
        layout = layout_batch(scenario, conduct.true)
        devices = Inventory([(member.name, member.devices) for member in self.members], layout)
        simulate = partial(
            Simulation,
            scenario=scenario,
            layout=layout,
            devices=devices,
            conduct=conduct,
            disturbances=self.disturbances,
        )
        self._run = simulate(the_run(scenario))
        self._register = register = Register(scenario, devices)
        self._baselines = Baselines(scenario, self.members, register, simulate, conduct.anyone_is_strategic())
        self._outcome = Outcome(devices)
        self._hindsight = KnownValues(store_values) if store_values else Hindsight(scenario, conduct, devices, simulate)
        self._gate: Gate | None = None
        self._ledger = Ledger(scenario, register, self._run, storage or ResultFiles())
        self.link.open(devices, self._ledger.totals, conduct)
        membership = scenario.keys.market.membership if billing_dates(scenario) else None
        self._membership = Membership(membership, scenario, self.members, conduct) if membership else None
        self._results: Results | None = None
        self.resumed_at = 0
        """The step of the checkpoint that the run went on from."""
        self.env = simpy.Environment()
        """The clock. It counts time steps."""
        processes.start(self)

    def _make_members(self) -> list[Member]:
        members: list[Member] = []
        for index, keys in enumerate(self.setup.keys.members):
            if kind := self.classes.get(keys.name) or (keys.agent and AGENTS[keys.agent]):
                members.append(self._own_member(kind, keys, index))
            else:
                members.append(AGENT_CLASSES.get(keys.kind, Member)(self, keys, index))
        if self.setup.keys.commitment and (own := [member.name for member in members if overrides(member, "respond")]):
            raise InputError(
                f"member {own[0]!r}: expected no commitment with a member that overrides respond(): it answers for "
                "one future, and a commitment is cleared for all of them at once"
            )
        return members

    def _own_member(self, kind: type[Member], keys: MemberKeys, index: int) -> Member:
        place = f"member {keys.name!r}"
        try:
            check_parameters(keys.parameters, [kind, *own_classes([], [keys.bidder])])
        except ValueError as error:
            raise InputError(f"{place}: {error}") from None
        if isgeneratorfunction(kind.step) or iscoroutinefunction(kind.step):
            raise InputError(f"{place}: expected step() to be a plain method, which is called once in each time step")
        member = called(lambda: place, kind, self, keys, index)
        if not hasattr(member, "place_in_scenario"):
            raise InputError(f"{place}: expected the __init__ of {kind.__name__} to call super().__init__(*args)")
        return member

    @property
    def period(self) -> Period:
        """The plan in force and its delivery so far."""
        if self._run.period is None:
            raise RuntimeError("no plan has been made yet; call step() first")
        return self._run.period

    def step(self) -> None:
        if self.env.now < self.setup.axis.steps and (failure := self._run_clock()):
            # Mesa 3.5 never calls this method again once it has raised, so the refusal takes the place of its wrapper.
            self.__dict__["step"] = partial(_refuse_after, failure)
            self._conduct.externals.kill()
            raise failure
        self.running = self.env.now < self.setup.axis.steps

    def _run_clock(self) -> BaseException | None:
        """Returns what stopped it, if anything did."""
        if len(self.agents) < len(self.members):
            return InputError(_CANNOT_GO)
        try:
            self.env.run(until=self.env.now + 1)
        except BaseException as error:
            # SimPy raises a copy, which has neither the traceback nor the attributes of the real one.
            return error.__cause__ if type(error.__cause__) is type(error) else error
        return None

    def deregister_agent(self, agent: mesa.Agent) -> None:
        if isinstance(agent, Member) and self.running:
            raise InputError(f"member {agent.name!r}: {_CANNOT_GO}")
        super().deregister_agent(agent)

    def results(self, progress: Callable[[int], None] | None = None) -> Results:
        """Run to the end, if that has not happened yet, and return the results. `progress` is told the steps done."""
        try:
            while self.running:
                self.step()
                if progress:
                    progress(int(self.env.now))
        finally:
            self._conduct.externals.kill()
            self._ledger.close()
        self._leave_mesa()
        self._results = self._results or self._ledger.results(self._conduct.problems, self._summary())
        return self._results

    def _leave_mesa(self) -> None:
        """Mesa 3.3 keeps every model in this table of its agents' numbers, which would fill a sweep's memory."""
        getattr(mesa.Agent, "_ids", {}).pop(self, None)

    def valuation(self) -> tuple[Outcome, StoreValues]:
        """What makes the bills of a finished run comparable with another's."""
        return self._outcome, self._hindsight.values

    def _summary(self) -> dict[str, Any]:
        conduct, team, members = self._conduct, self.setup.team, self.setup.keys.members
        summary = self._ledger.totals.summary(team.any(conduct.has_own_answers))
        if team.all(all(own.name in self.classes or not own.parameters or own.agent for own in members)):
            summary["notes"] = [note for note in summary["notes"] if UNLESS_CLASSES not in note]
        summary["notes"] += conduct.notes()
        summary["warnings"] = [*conduct.externals.warnings(), *summary["warnings"], *conduct.warnings()]
        summary["outside"] = [member.name for member, left in zip(self.members, conduct.outside(), strict=True) if left]
        summary |= self._hindsight.beside(self._outcome, summary)
        summary |= self._baselines.beside(self._outcome, self._hindsight.values, summary)
        entries = self._register.members.listed(list(summary["members"].values()))
        summary["members"] = dict(zip(self._register.member_names, entries, strict=True))
        return summary | {"own_problems": team.joined(conduct.problems.own)}

    # What a checkpoint calls.

    @property
    def between_plans(self) -> bool:
        return self.running and self.env.now == self.period.window.stop

    def state(self) -> tuple[dict[str, Any], list[dict[str, Any]], tuple[Any, Any]]:
        own = {name: value for name, value in vars(self).items() if name not in self._unsaved}
        draws = self.random.getstate(), self.rng.bit_generator.state
        return own | {"resumed_at": int(self.env.now)}, [dict(vars(member)) for member in self.members], draws

    def restore(self, state: tuple[dict[str, Any], list[dict[str, Any]], tuple[Any, Any]]) -> None:
        """The clock cannot be saved. It runs again without the market, so that later events keep their order."""
        own, of_members, (of_random, self.rng.bit_generator.state) = state
        self.random.setstate(of_random)
        self.resumed_at = self.steps = own["resumed_at"]
        self.env.run(until=self.resumed_at)
        for thing, attributes in zip([self, *self.members], [own, *of_members], strict=True):
            vars(thing).update(attributes)

    # What the processes on the clock call.

    def close_gate(self, horizon: Window, steps: int) -> Gate:
        """The members state their problems, as they foresee them."""
        conduct, strategic = self._conduct, self._conduct.anyone_is_strategic()
        conduct.open_gate(horizon)
        return Gate(self.setup, self.forecaster, horizon, steps, conduct.true, conduct.declared if strategic else None)

    def clear(self, gate: Gate) -> None:
        """The baselines go first, so that their tables are gone before the run has its own.

        With external members they go last, since they must know which programs have failed in the run.
        """
        if not self._conduct.externals:
            started = perf_counter()
            self._baselines.live(gate)
            gate.closed_at += perf_counter() - started
        self.link.period = self._run.plan(gate, self.link.connected)
        if self._conduct.externals:
            self._baselines.live(gate)
        self._gate = gate

    def deliver(self) -> None:
        """The agents act, and then one step is delivered."""
        self._conduct.act(int(self.env.now))
        self.period.deliver(1, self.link.orders_kw)
        if self._conduct.anyone_acts and self.setup.team.is_spread:
            self.period.bus_price()  # it takes the whole team, so it cannot wait until an agent asks
        self.link.delivered(self.period)

    def meter(self) -> None:
        billed, alone = self._run.bill(), self._baselines.alone
        self._baselines.alone = None
        self._ledger.book(billed, alone)
        self._conduct.missed_orders += billed.period.missed_orders
        self._outcome.add(billed)
        assert self._gate is not None
        self._hindsight.watch(self._gate, billed, bool(self._run.metering.assessors))
        self._gate = None
        if self._membership and alone:
            self._membership.book(billed, alone)

    def review_membership(self) -> None:
        assert self._membership is not None
        for member, saving in self._membership.decide(int(self.env.now)):
            self._ledger.note_move(int(self.env.now), member, saving)

    def plug(self, member: Member, device: str, arrives: bool) -> None:
        (member.arrive if arrives else member.depart)(device)
        self.link.replug(member, device)
        if self.env.now > 0:
            self._ledger.note_event(int(self.env.now), "arrival" if arrives else "departure", member, device)

    def disturb(self, disturbance: Disturbance, under_way: bool) -> None:
        disturbance.under_way = under_way
        self._ledger.note_disturbance(int(self.env.now), disturbance.event, under_way)
