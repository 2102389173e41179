"""What coalitions of members would pay by themselves. Many of them are simulated side by side as one case."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ..agents.batch.assembly import LocalProblem
from ..common.arrays import Flags, Floats, Ints, sum_rows
from ..common.cores import side_by_side
from ..market.settlement.game import Game
from ..market.settlement.line_ups import LineUps
from ..market.settlement.players import hosts
from ..series.window import Window
from .books.inventory import Inventory
from .case import as_coalitions
from .forecaster import Forecaster
from .gate import Gate, horizons, layout_batch
from .simulation import Simulation
from .true_problems import TrueProblems

# A batch of about this many members stays in the cache. It must not depend on the cores, or the results would.
MEMBERS_A_BATCH = 400


class CoalitionGame(Game):
    """The game of a run's members. Each counts as by itself for as long as it was outside the pool."""

    def __init__(
        self, names: list[str], problems: Callable[[], TrueProblems], gap: float, line_ups: LineUps | None = None
    ) -> None:
        super().__init__(names, partial(self._solve, -1))
        self._problems, self._gap, self._line_ups = problems, gap, line_ups
        count = 0 if line_ups is None else len(line_ups.inside)
        self.by_line_up = [Game(names, partial(self._solve, number)) for number in range(count)]
        """What coalitions pay while each line-up is the pool, for those of their members that are in it."""

    def _solve(self, wanted: int, coalitions: Flags) -> Floats:
        """One simulation gives the costs in every line-up, and in the whole run, which is -1."""
        *parts, gaps = coalition_costs(self._problems(), coalitions, self._gap, self._line_ups)
        self.worst_gap = max(self.worst_gap, float(gaps.max()))
        costs = [*parts[:-1], np.sum(parts, axis=0)]
        for game, own in zip([*self.by_line_up, self], costs, strict=True):
            game.tell(coalitions, own)
        return costs[wanted]


def coalition_costs(
    problems: TrueProblems, coalitions: Flags, gap: float, line_ups: LineUps | None = None, *, by_rule: bool = False
) -> Floats:
    """For each row of flags by member: the cost, and below it the worst gap of its plans.

    With `line_ups`, the cost takes one row for each part of the run. With `by_rule`, simple controllers take the place
    of the optimum.
    """
    problems.check(coalitions)
    # Coalitions of a size need about as many rounds, and a batch lasts as long as its slowest.
    sizes = coalitions.sum(axis=1)
    order = np.argsort(sizes, kind="stable")
    edges = np.flatnonzero(np.diff(np.cumsum(sizes[order]) // MEMBERS_A_BATCH)) + 1
    costs_of = partial(_simulate, problems, line_ups, gap=gap, by_rule=by_rule)
    return np.hstack(side_by_side(costs_of, np.split(coalitions[order], edges)))[:, np.argsort(order)]


def _simulate(
    problems: TrueProblems, line_ups: LineUps | None, coalitions: Flags, *, gap: float, by_rule: bool
) -> Floats:
    scenario = problems.scenario
    case, forecaster = as_coalitions(scenario, coalitions, gap, by_rule=by_rule), Forecaster(scenario)
    members = case.members.tolist()

    def true(window: Window) -> list[LocalProblem]:
        of_member = {member: problems.of(member, window) for member in set(members)}
        return [of_member[member] for member in members]

    layout = layout_batch(scenario, true)
    owned = {member: (scenario.keys.members[member].name, problems.devices(member)) for member in set(members)}
    simulation = Simulation(case, scenario, layout, Inventory([owned[member] for member in members], layout))
    coalition, host = np.nonzero(coalitions)[0], hosts(scenario.keys.members)[members]
    own = line_ups and line_ups._replace(inside=line_ups.inside[:, members])
    bills, gaps = np.zeros((1 if own is None else len(own.inside) + 1, len(members))), np.zeros(len(coalitions))
    group, line_up = coalition, -1
    for horizon, steps in horizons(scenario):
        if own is not None and line_up != (line_up := own.of_step[horizon.start]):
            group = _groups(coalition, host, own.inside[line_up])
            simulation.regroup(group, ~own.inside[line_up])
        period, accounts = simulation.live(Gate(scenario, forecaster, horizon, steps, true))
        bills += accounts.bill.sum(axis=1) if own is None else own.parted(accounts.bill, horizon.start)
        np.fmax.at(gaps, coalition, period.plan.score.gap(period.plan.lower_bound)[group])  # simple rules have none
    return np.vstack([sum_rows(bills.T.copy(), coalition, len(coalitions)).T, gaps])


def _groups(coalition: Ints, host: Ints, inside: Flags) -> Ints:
    """Who plans together: those of a coalition who are in the pool, and each of its households that is not."""
    return np.unique(coalition * (host.max() + 2) + np.where(inside, 0, host + 1), return_inverse=True)[1]
