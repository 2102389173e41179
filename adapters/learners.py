"""What learners decide in a run: the power of some devices, or a meter's bids. Every action is from -1 to 1."""

from collections.abc import Mapping, Sequence

import numpy as np

from ..agents.bidders.strategy import Book, Strategy
from ..agents.member import Member
from ..agents.member_keys import device_names
from ..boundary.meters import POWER
from ..common.arrays import Floats, indices
from ..common.errors import InputError, suggest
from ..scenarios.schema import Scenario
from ..simulation.period import Period
from .stepped import SteppedModel

Learners = Mapping[str, Sequence[str]]
"""By member, the devices that it steers. Bidders steer none."""


class _Steered(Member):
    def step(self) -> None:
        self.model.give_orders(self)


class _Margins(Strategy):
    """Shades each block by the margin that its learner chose for that step and side."""

    margins: Floats
    """By step of the plan, learner and side."""

    def prices(self, step: int, book: Book) -> Floats:
        return book.shaded(self.margins[step]) if step < len(self.margins) else book.reservation


class LearnersModel(SteppedModel):
    """A run in which `act` stands for the learners."""

    def __init__(self, scenario: Scenario, learners: Learners, *, bids: bool) -> None:
        self.places = _places(scenario, learners, bids)
        super().__init__(scenario, classes=None if bids else dict.fromkeys(learners, _Steered))
        self._learners, self._actions = learners, dict[str, Floats]()
        self._margins = _Margins(list(learners), scenario.keys.seed) if bids else None
        if self._margins:
            self._run.hand_over_bids(indices(self.places.values()), self._margins)
        self.steered = {name: indices(self._device(name, own) for own in learners[name]) for name in learners}
        """By learner, the numbers of its devices."""
        self._rows: dict[int, tuple[bool, int]] = {}

    def act(self, actions: dict[str, Floats]) -> None:
        """These hold for the next step, or if they are bids for the next plan."""
        self._actions = actions
        if self._margins:
            self._margins.margins = np.stack([(actions[name].reshape(-1, 2) + 1) / 2 for name in self._learners], 1)

    def give_orders(self, member: Member) -> None:
        period, name = self.period, member.name
        (stores, flows), t = (period.batch.stores, period.batch.flows), period.delivered_steps
        for device, number, share in zip(self._learners[name], self.steered[name], self._actions[name], strict=True):
            is_store, row = self.row_of(number)
            if is_store:
                most_kw = stores.charge_kw[row, t] if share > 0 else stores.discharge_kw[row, t]
            else:
                most_kw = flows.high_kw[row, t] if share > 0 else -flows.low_kw[row, t]
            self.link.order(member.place_in_scenario, device, share * most_kw)

    def row_of(self, device: int) -> tuple[bool, int]:
        """The part of a device that follows its orders: whether that is a store, and its row."""
        if device not in self._rows:
            self._rows[device] = _row_of(self.period, device)
        return self._rows[device]

    def _device(self, member: str, device: str) -> int:
        if (number := self.inventory.number(self.places[member], device)) not in self.inventory.takes_orders:
            raise InputError(
                f"learner {member!r}: device {device!r} cannot be steered; expected no appliance, no device stated in "
                "cvxpy and none that only gives or takes heat"
            )
        return number


def _row_of(period: Period, device: int) -> tuple[bool, int]:
    batch = period.batch
    stores, flows = (
        np.flatnonzero((owners.device == device) & (batch.meters.kind[owners.meter] == POWER))
        for owners in (batch.store_owners, batch.flow_owners)
    )
    return (True, int(stores[0])) if len(stores) else (False, int(flows[0]))


def _places(scenario: Scenario, learners: Learners, bids: bool) -> dict[str, int]:
    """Each learner's place among the members. A population can draw other members and devices for each seed."""
    keys, problems = scenario.keys, []
    known = {member.name: place for place, member in enumerate(keys.members)}
    drawn = f" (with seed {keys.seed})" if keys.population else ""
    if bids and not keys.market.entry.bids:
        problems.append(f"market.mechanism: expected an auction for learners to bid in, got {keys.market.mechanism}")
    for name, devices in learners.items():
        if name not in known:
            problems.append(f"learner {name!r}: no such member{drawn}; {suggest(name, known)}")
            continue
        member = keys.members[known[name]]
        own = device_names(member.devices)
        faults = [f"no device {each!r}{drawn}; {suggest(each, own)}" for each in devices if each not in own]
        if bids and member.home is not None:
            faults.append(f"expected a member with a meter of its own to bid, but it is behind {member.home!r}")
        if bids and member.behaviour == "outside":
            faults.append("expected a member that takes part in the auction, but its behaviour is outside")
        if not bids and member.agent:
            faults.append(f"expected no agent, since the learner takes its place, got {member.agent!r}")
        problems += [f"learner {name!r}: {fault}" for fault in faults]
    if problems:
        raise InputError(*problems)
    return {name: known[name] for name in learners}
