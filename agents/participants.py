"""The members of one plan as the market sees them: a batch of devices behind the interface of `boundary/`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self, cast

import numpy as np

from ..boundary.figures import Position, Schedule
from ..boundary.meters import HEAT, Meters
from ..boundary.participants import Delivery
from ..common.arrays import Flags, Floats, Ints
from .batch.stochastic import stacked
from .batch.subsets import copy_rows, of_meters, put_rows, rows_behind
from .batch.tables import DeviceBatch
from .bidders.trader import BatchTrader, Bidding
from .control.delivery import BatchDelivery
from .control.following import SetPoints
from .control.set_points import rule_set_points
from .subproblems import BatchSubproblems


@dataclass(frozen=True)
class BatchParticipants:
    """See `boundary.participants.Participants`. Its schedules are `SetPoints`."""

    batch: DeviceBatch
    bidding: Bidding | None = None
    """Without this, all bid their reservation prices."""

    @property
    def meters(self) -> Meters:
        return self.batch.meters

    @property
    def step_h(self) -> float:
        return self.batch.hours

    @property
    def thread_safe(self) -> bool:
        """Threads would gain nothing on cvxpy, and would share its counters. A program may fail in mid-clearing."""
        return not (self.batch.needs_reference.any() or len(self.batch.customs.flow))

    def power_range(self) -> tuple[Floats, Floats]:
        return self.batch.reach_kw

    def served_range(self, may_curtail: Flags) -> tuple[Floats, Floats]:
        batch, flows = self.batch, self.batch.flows
        # A member that answers for itself may cut what it likes.
        is_plain = ~batch.coupled & ~np.isin(batch.flow_owners.meter, batch.meter_of_member[list(batch.responders)])
        is_free = (flows.high_kw == 0) & (flows.cost_per_kwh <= 0) & ~may_curtail
        due_kw = np.where(flows.essential[:, None], flows.free_kw, flows.low_kw)
        held = is_plain[:, None] & (flows.essential[:, None] | is_free)
        served = flows._replace(
            low_kw=np.where(held, due_kw, flows.low_kw), high_kw=np.where(held, due_kw, flows.high_kw)
        )
        return replace(batch, flows=served).reach_kw

    def workload(self) -> Floats:
        batch = self.batch
        meters = np.concatenate([batch.store_owners.meter, batch.flow_owners.meter[batch.coupled]])
        return np.bincount(meters, minlength=batch.shape[0]).astype(np.float64)

    def backup_price(self) -> Floats:
        flows, meter, price = self.batch.flows, self.batch.flow_owners.meter, np.full(self.batch.shape, -np.inf)
        boilers = (self.meters.kind[meter] == HEAT) & ~flows.essential & (flows.low_kw < 0).any(axis=1)
        np.maximum.at(price, meter[boilers], flows.cost_per_kwh[boilers])
        return price

    def select(self, meters: Flags) -> Self:
        return replace(self, batch=of_meters(self.batch, meters))

    def truthful(self) -> Self:
        return replace(self, batch=replace(self.batch, responders={})) if self.batch.responders else self

    def stacked(self, scenarios: Sequence[Self], weights: Floats, position: Position) -> Self:
        return replace(self, batch=stacked([scenario.batch for scenario in scenarios], weights, position))

    def subproblems(self, price_level: Floats, meters: Meters, exact: bool) -> BatchSubproblems:
        return BatchSubproblems(self.batch, price_level, meters, exact)

    def by_rule(self, price_level: float) -> SetPoints:
        return rule_set_points(self.batch, price_level)

    def merge(self, pieces: Sequence[tuple[Flags, Schedule]]) -> SetPoints:
        every = rows_behind(self.batch, np.ones(self.batch.shape[0], dtype=np.bool_))
        tables = zip(SetPoints._fields, cast(SetPoints, pieces[0][1]), strict=True)
        whole = SetPoints(*(np.zeros((len(every.of(name)), *table.shape[1:]), table.dtype) for name, table in tables))
        for meters, piece in pieces:
            put_rows(whole, cast(SetPoints, piece), rows_behind(self.batch, meters))
        return whole

    def adopt(self, schedule: Schedule, other: Schedule, meters: Flags) -> None:
        copy_rows(cast(SetPoints, schedule), cast(SetPoints, other), rows_behind(self.batch, meters))

    def reprice(self, schedule: Schedule, inner_price: Floats, meters: Flags) -> None:
        cast(SetPoints, schedule).meter_price[meters] = inner_price[meters]

    def deliver(self, schedule: Schedule, root_of_meter: Ints) -> BatchDelivery:
        return BatchDelivery(self.batch, cast(SetPoints, schedule), root_of_meter, self.batch.shape[1])

    def expected_prices(self, sell: Floats, buy: Floats) -> tuple[Floats, Floats]:
        return (sell, buy) if self.bidding is None else self.bidding.expected_prices(self.batch.meters, sell, buy)

    def trader(self, planned: Delivery, sell: Floats, buy: Floats) -> BatchTrader:
        return BatchTrader(self.batch, cast(BatchDelivery, planned), sell, buy, self.bidding)
