"""The mechanism `best_response`: players plan for their own bills in turn, until none can gain.

Each keeps within the room that the others leave on the feeder, so what they reach is a generalised Nash equilibrium.
"""

from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import NamedTuple

import numpy as np

from ...boundary.figures import Schedule
from ...boundary.meters import POWER
from ...boundary.participants import Participants
from ...common.arrays import Flags, Floats
from ...grid.dispatch import recover_feasibility
from ...grid.network import Network
from ...grid.tariff import Prices
from ..clearing.with_bills import clear_with_bills, without_energy_prices
from ..contracts.answers import ContractSchedule
from ..contracts.contracted import Contracted
from ..marginal import marginal_prices
from ..options import Responses, SolverOptions
from ..outside_meters import room_left_by
from ..plan import Equilibrium, Plan, plan_of
from ..standalone import within_limits
from .curves import BillCurves
from .own_bills import AtLocalPrice, OwnBills, UnderContracts

_TURN_STREAM = 0x5455
# A response is solved to this share of the gap, and is taken if it gains the whole gap on the player's own turnover.
RESPONSE_GAP_SHARE = 0.25
# Play cycles if it returns to within this share of the way that it has come since.
RETURN_SHARE = 0.02


class Response(NamedTuple):
    schedule: Schedule
    meter_kw: Floats
    gain: float
    is_worth_it: bool


def clear(participants: Participants, network: Network, options: SolverOptions) -> Plan:
    assert options.responses is not None
    game = _Game(participants, network, options, options.responses)
    equilibrium = game.play(options.responses.most_sweeps)
    schedule = ContractSchedule(game.schedule, None) if isinstance(participants, Contracted) else game.schedule
    bus_price = marginal_prices(participants, network, game.meter_kw)
    plan = plan_of(participants, network, schedule, bus_price, np.zeros_like(bus_price))
    return replace(plan, rounds=equilibrium.sweeps, equilibrium=equilibrium)


class _Game:
    def __init__(self, participants: Participants, network: Network, options: SolverOptions, keys: Responses) -> None:
        """All begin with the plans that they would have alone."""
        meters, tariff = participants.meters, None
        self._members, self._network, self._player = participants, network, keys.player[meters.member]
        self._options = options._replace(exact_bills=False, messages=None, textbook=None, further_rounds=0)
        self._bills: OwnBills
        if isinstance(participants, Contracted):
            self._members, self._bills = participants.members, UnderContracts(participants.contracts)
            supply = participants.contracts.supply
            buy = participants.contracts.with_vat * (supply.buy + supply.fee)
            tariff = Prices(supply.sell, buy, buy, np.zeros_like(buy))
        else:
            rule = import_module(f"..settlement.{keys.rule}", __package__)
            self._bills = AtLocalPrice(partial(rule.local_price, compensation=keys.compensation), meters, network)
        self._grid = without_energy_prices(network, peak=False)
        self.schedule = within_limits(self._members, network, self._options, tariff).schedule()
        self._rng = np.random.default_rng((options.seed, _TURN_STREAM, options.horizon.start if options.horizon else 0))

    def play(self, most_sweeps: int) -> Equilibrium:
        """The order of the turns is drawn once. What is left to gain comes from a sweep in which nobody moves."""
        players, visited, cycles = self._rng.permutation(np.unique(self._player)), [], False
        while True:
            self._deliver()
            visited.append(self.meter_kw.copy())
            cycles = _has_returned(visited)
            may_move = len(visited) <= most_sweeps and not cycles
            responses = [self._turn(self._player == player, may_move) for player in players]
            is_settled = not any(response.is_worth_it for response in responses)
            if is_settled or not may_move:
                gain = np.maximum([response.gain for response in responses], 0)
                outcome = "settled" if is_settled else "cycles" if cycles else "unsettled"
                return Equilibrium(players, gain, min(len(visited), most_sweeps), outcome)

    def _deliver(self) -> None:
        delivery = recover_feasibility(self._members, self._network, self.schedule)
        money, _, penalty = delivery.costs()
        self.schedule, self.meter_kw, self._own_cost = delivery.schedule(), delivery.meter_kw.copy(), money + penalty

    def _turn(self, own: Flags, may_move: bool) -> Response:
        response = self._respond(own)
        if may_move and response.is_worth_it:
            self._members.adopt(self.schedule, self._members.merge([(own, response.schedule)]), own)
            self.meter_kw[own] = response.meter_kw
        return response

    def _respond(self, own: Flags) -> Response:
        player, options = self._members.select(own), self._options
        others_kw = self.meter_kw * (~own & (self._members.meters.kind == POWER))[:, None]
        curves = BillCurves(self._bills, player, np.flatnonzero(own), self.meter_kw, others_kw.sum(axis=0))
        room = room_left_by(self._grid, others_kw, own)
        plan = clear_with_bills(player, curves, room, options._replace(gap=RESPONSE_GAP_SHARE * options.gap))
        delivery = recover_feasibility(player, room, plan.schedule)
        money, _, penalty = delivery.costs()
        on_bills = player.step_h * (curves.true_per_h(self.meter_kw[own]) - curves.true_per_h(delivery.meter_kw))
        gain = on_bills + float((self._own_cost[own] - money - penalty).sum())
        return Response(plan.schedule, delivery.meter_kw, gain, gain > options.gap * float(plan.score.turnover.sum()))


def _has_returned(visited: list[Floats]) -> bool:
    """Whether the last of these profiles is one from before the sweep that led to it."""
    way_kw = 0.0
    for earlier in range(len(visited) - 2, -1, -1):
        way_kw += np.abs(visited[earlier + 1] - visited[earlier]).sum()
        if np.abs(visited[-1] - visited[earlier]).sum() <= RETURN_SHARE * way_kw:
            return True
    return False
