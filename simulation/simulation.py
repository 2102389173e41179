"""The one way in which a case is lived: plan at each gate closure, deliver step by step, and bill."""

from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import cast

import numpy as np

from ..agents.batch.stores import with_lots_drawn
from ..agents.batch.tables import DeviceBatch
from ..agents.behaviour import for_true_flows
from ..agents.bidders.strategy import Strategy
from ..agents.bidders.trader import Bidders, Bidding
from ..agents.control.delivery import BatchDelivery
from ..agents.control.following import SetPoints
from ..agents.control.meter_following import MeterFollowing
from ..agents.control.state import DeviceState, committed
from ..agents.participants import BatchParticipants
from ..common.arrays import Flags, Floats, Ints
from ..grid.network import Network
from ..market.contracts.planning import add_fixed_cost
from ..market.contracts.terms import Contracts
from ..market.mechanisms import MECHANISMS, rule_based, scored_against_pool
from ..market.plan import Plan
from ..market.settlement.billing import Billing
from ..scenarios.schema import Scenario
from ..series.window import Window
from .books.inventory import Inventory
from .books.metering import Metering
from .case import OPTIMUM, Case
from .clearing import Clearing
from .committing import Committer, Situation
from .conduct import Conduct
from .contract_keeper import ContractKeeper
from .curtailment import cut_alike
from .disturbances import Disturbances
from .gate import Gate, View
from .goals import Money, Reweighted
from .on_paper import for_following
from .period import Billed, Period
from .terminal import with_later_needs
from .topology import Topology

_LOT_STREAM = 0x4C4F


class Simulation:
    def __init__(
        self, case: Case, scenario: Scenario, layout: DeviceBatch, devices: Inventory, conduct: Conduct | None = None,
        disturbances: Disturbances | None = None,
    ) -> None:  # fmt: skip
        """`layout` and `devices` are those of the case's members. It uses the last two only if the case says so."""
        self._case, self._scenario, keys = case, scenario, scenario.keys
        self._conduct, self._disturbances = conduct if case.behaviours else None, disturbances if case.events else None
        members = [keys.members[member] for member in case.members]
        self._topology_of = partial(Topology, scenario, members, layout.meters)
        self._topology = self._topology_of(case.coalition)
        self._topology.by_reference &= case.solvers
        # Whoever is outside the run's pool makes no commitment, and so makes none in a baseline either.
        self._membership = conduct if keys.market.entry.pooled else None
        self._set_apart = np.zeros(len(members), dtype=np.bool_)
        self._programs = conduct.externals.for_case(case) if conduct else None
        # Coalitions need no pool, so where cvxpy is needed anyway, one solve does for them all.
        optimum = (
            "central" if (self._topology.by_reference | layout.by_reference).any() and not self._programs else "admm"
        )
        self._entry = entry = MECHANISMS[optimum if case.mechanism == OPTIMUM else case.mechanism]
        self._clear = entry.start(devices.member_names, keys.market.parameters, keys.seed)
        if entry.scored and not case.truthful:
            self._clear = scored_against_pool(self._clear)
        if case.total_only and keys.commitment is None:
            self._clear = rule_based.clear_unpriced
        self._bidders = (
            Bidders([(own.name, own.bidder, own.parameters) for own in members], keys.seed) if entry.bids else None
        )
        chooses = entry.commits and case.coalition is None
        commitment = keys.commitment if case.commitment else None
        self._committer = Committer(commitment, scenario.axis, chooses=chooses) if commitment else None
        self.metering, self.billing = Metering(devices, scenario.axis), Billing(scenario.price_cap_per_kwh)
        self._keeper = ContractKeeper(scenario, members, self._topology) if keys.has_contracts else None
        self._state = DeviceState.at_first(layout)
        self.period: Period | None = None

    def regroup(self, coalition: Ints, outside: Flags) -> None:
        """From the next plan on, these are the coalitions, and these members are outside. Households stay together."""
        self._topology, self._set_apart = self._topology_of(coalition), outside

    def live(self, gate: Gate) -> Billed:
        """A whole period at once, for a case in which no agent acts between the steps."""
        period = self.plan(gate)
        period.deliver(gate.steps)
        billed = self.bill()
        # Only the state is kept, since a period's tables are as large as the run's own.
        self._state, self.period = self._state.after(period.batch, period.set_points, period.measured), None
        return billed

    def plan(self, gate: Gate, connected: Flags | None = None) -> Period:
        """Clear the horizon, and get ready to deliver its first steps. `connected` says which stores are plugged in."""
        if self.period is not None:
            self._state = self._state.after(self.period.batch, self.period.set_points, self.period.measured)
        plan = partial(self._plan, gate, connected)
        return self._programs.plan(gate.horizon, plan) if self._programs else plan()

    def _plan(self, gate: Gate, connected: Flags | None) -> Period:
        case, horizon = self._case, gate.horizon
        views = {
            view.kind: view for view in (gate.true, gate.expected, gate.expected if case.truthful else gate.declared)
        }
        situations = {kind: self._situation(view) for kind, view in views.items()}
        real, honest = situations["true"], situations[gate.expected.kind]
        seen = situations.get("declared", honest)

        messages = self._disturbances.messages(horizon) if self._disturbances else None
        options, outside = case.options._replace(messages=messages, horizon=horizon), self._outside(seen.planned)
        plans_for_money = case.objective == "cost" and not case.total_only
        contracts = (
            self._keeper.over(seen.window, seen.billed, outside, to_plan=True)
            if self._keeper and plans_for_money
            else None
        )
        beside = None if self._keeper and self._keeper.own_suppliers else outside
        clearing = Clearing(self._clear, contracts, self._passive(), beside, options, seen.billed.team)
        stated, meant = seen, honest
        goal = Money() if case.objective == "cost" else Reweighted(self._scenario, seen.connected, seen.window)
        if self._committer is None:
            participants = self._participants(goal.batch(seen.planned), gate)
            plan, position = clearing.plan(participants, goal.network(seen.billed)), None
        else:
            if self._committer.knows_what_comes:
                known = gate.known(truthful=case.truthful)
                stated, meant = situations.get(known.kind) or self._situation(known), real
            inside = ~(self._membership.outside() if self._membership else self._set_apart)
            plan, bid = self._committer.plan(clearing, inside, seen, stated, partial(self._possible, gate))
            position = self._committer.position(real.window, gate.steps, bid, inside)
        if contracts is not None:
            add_fixed_cost(plan, seen.billed, (contracts.with_vat * contracts.supply.standing).sum(axis=1))
        plan.schedule = set_points = self._cut_alike(plan, seen, contracts)
        if seen.kind == "declared":
            plan.schedule = set_points = for_true_flows(set_points, stated.planned.flows, meant.planned.flows)
        seconds = perf_counter() - gate.closed_at

        batch = self._state.real(real.connected)
        by_meter, root = None, real.physical.root_of_meter
        if honest.kind != "true" and self._scenario.keys.control.battery_follows == "meter":
            by_meter = self._following(goal, honest, set_points, gate.steps)
        delivery = BatchDelivery(goal.batch(batch), set_points, root, gate.steps, connected, by_meter)
        self.period = Period(
            replace(horizon, stop=horizon.start + gate.steps), seen.planned,
            goal.in_money(plan, honest.planned, seen.billed, seen.physical), delivery, real.physical, real.billed,
            seconds, committed(batch, set_points), position, foreseen=honest.kind == "true" and position is None,
            firm=not isinstance(self._entry.source, str),
        )  # fmt: skip
        if self._keeper is not None:
            self.period.put_under(self._keeper.over(self.period.window, real.billed, outside, to_plan=False))
        return self.period

    def bill(self) -> Billed:
        """Call this once for each period, when all its steps are delivered."""
        period = self.period
        assert period is not None
        period.bus_price()
        if self._keeper is not None:
            self._keeper.so_far = period.close_accounts().so_far
        metered = self.metering.read(period)
        return Billed(period, self.billing.accounts(metered, period.plan, period.billed, period.position))

    def revise(self, gate: Gate) -> None:
        """Deliver the rest of the period by what is now true of its gate. The plan stays."""
        period, scenario = self.period, self._scenario
        assert period is not None
        real, by_meter = self._situation(gate.true), None
        goal = Money() if self._case.objective == "cost" else Reweighted(scenario, real.connected, real.window)
        if period.foreseen and scenario.keys.control.battery_follows == "meter":
            by_meter = self._following(goal, self._situation(gate.expected), period.set_points, gate.steps)
        batch = self._state.real(real.connected)
        delivery = period.delivery.revised(goal.batch(batch), by_meter)
        period.revise(delivery, committed(batch, period.set_points), real.physical, real.billed)
        if self._keeper is not None:
            period.put_under(self._keeper.over(period.window, real.billed, self._outside(real.planned), to_plan=False))

    def hand_over_bids(self, members: Ints, strategy: Strategy) -> None:
        """From the next plan on, this bids for those members in place of their own bidders."""
        assert self._bidders is not None
        self._bidders.strategy[members] = len(self._bidders.strategies)
        self._bidders.place[members] = np.arange(len(members))
        self._bidders.strategies.append(strategy)

    def _following(self, goal: Money, honest: Situation, set_points: SetPoints, steps: int) -> MeterFollowing:
        network = goal.network(honest.billed)
        tariff, level = self._tariff(network, honest.window), float(network.price_level.max())
        return for_following(goal.batch(honest.planned), tariff, level, honest.physical, set_points, steps)

    def _cut_alike(self, plan: Plan, seen: Situation, contracts: Contracts | None) -> SetPoints:
        set_points = cast(SetPoints, plan.schedule)
        # An auction's bids have been cut alike already, but those who follow rules do not know their part of that.
        has_rules = self._entry.bids and self._conduct is not None and self._conduct.by_rule().any()
        if self._case.coalition is not None or (plan.trades is not None and not has_rules):
            return set_points
        if contracts is not None and not contracts.value_feed_in_alike():
            return set_points
        return cut_alike(
            seen.planned, seen.physical, set_points, draws_cost=contracts is not None and contracts.binds_plans
        )

    def _tariff(self, network: Network, window: Window) -> tuple[Floats, Floats]:
        """By meter, the export price and the import price that plans reckon with."""
        if self._keeper is not None and self._keeper.own_suppliers and self._case.objective == "cost":
            return self._keeper.prices(window)
        return network.prices.sell[network.root_of_meter], network.prices.buy[network.root_of_meter]

    def _situation(self, view: View) -> Situation:
        topology, window = self._topology, view.window
        batch = self._programs.attached(view.batch) if self._programs else view.batch
        batch, is_apart = topology.connect(batch, window), self._case.coalition is not None
        seed = self._scenario.keys.seed, _LOT_STREAM, window.start
        runs = batch.runs._replace(lot=np.random.default_rng(seed).random(len(batch.runs.lot)))
        batch = replace(batch, stores=with_lots_drawn(batch.stores, seed), runs=runs)
        physical = topology.separate(window) if is_apart else topology.feeder(window)
        if self._disturbances is not None:
            physical = self._disturbances.limit(physical, window)
        billed = physical if self._entry.pooled or is_apart else topology.separate(window)
        planned = self._state.planned(batch)
        if self._case.objective == "cost" and window.known_until is not None:
            planned = with_later_needs(planned, *self._tariff(billed, window))
        return Situation(view.kind, window, batch, planned, physical, billed)

    def _possible(self, gate: Gate) -> list[tuple[float, Situation]]:
        views = gate.stochastic_scenarios(truthful=self._case.truthful)
        return [(probability, self._situation(view)) for probability, view in views]

    def _participants(self, batch: DeviceBatch, gate: Gate) -> BatchParticipants:
        """From here on, the market sees only meters."""
        if self._conduct is not None and self._conduct.responders and self._entry.asks and not self._case.truthful:
            batch = replace(batch, responders=self._conduct.responders)
        return BatchParticipants(batch, Bidding(self._bidders, gate.horizon, gate.steps) if self._bidders else None)

    def _outside(self, batch: DeviceBatch) -> Flags | None:
        """The meters that are outside the pool, if there are any."""
        if self._conduct is None or not self._entry.pooled or not (outside := self._conduct.outside()).any():
            return None
        return outside[batch.meters.member]

    def _passive(self) -> Flags:
        """The members whose profiles are given, since they follow simple rules or are silent."""
        passive = self._conduct.by_rule() if self._conduct else np.zeros(len(self._case.members), dtype=np.bool_)
        return passive | self._disturbances.silent() if self._disturbances else passive
