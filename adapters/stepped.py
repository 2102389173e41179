"""A run whose clock is driven from outside, and what can be read of it after each step."""

from collections.abc import Mapping
from typing import Any, NamedTuple, cast

import numpy as np

from ..agents.member import Member
from ..common.arrays import Floats
from ..scenarios.schema import Scenario
from ..simulation.books.inventory import Inventory
from ..simulation.books.metering import device_kw
from ..simulation.gate import Gate
from ..simulation.hindsight import Hindsight
from ..simulation.model import CommunityModel
from ..simulation.period import Billed
from ..simulation.saving.storage import ResultFiles
from ..simulation.valuation import Outcome, StoreValues


class Readings(NamedTuple):
    """Of one delivered step. Power is the step's mean, and positive when consumed."""

    device_kw: Floats
    state: Floats
    """These two are by device. The state is that at the step's end, or NaN."""
    member_kw: Floats
    meter_kw: Floats
    price_per_kwh: Floats
    """These three are by member: its own power, that of the meter which it is behind, and the price at that bus."""


class _HindsightOnDemand:
    """Solves only once results are asked for. Most episodes' never are, and a fed series is not final until the end."""

    def __init__(self, hindsight: Hindsight) -> None:
        self._hindsight = hindsight
        self._waiting: list[tuple[Gate, Billed, bool]] = []

    def watch(self, gate: Gate, run: Billed, assessed: bool) -> None:
        self._waiting.append((gate, run, assessed))
        if (gate.horizon.known_until or gate.horizon.stop) < gate.horizon.axis.steps:
            self._caught_up()  # it solves nothing before a horizon reaches the end

    def beside(self, run: Outcome, summary: dict[str, Any]) -> dict[str, Any]:
        return self._caught_up().beside(run, summary)

    @property
    def values(self) -> StoreValues:
        return self._caught_up().values

    def _caught_up(self) -> Hindsight:
        while self._waiting:
            self._hindsight.watch(*self._waiting.pop(0))
        return self._hindsight


class SteppedModel(CommunityModel):
    def __init__(
        self, scenario: Scenario, storage: ResultFiles | None = None, classes: Mapping[str, type[Member]] | None = None
    ) -> None:
        super().__init__(scenario, storage=storage, classes=classes)
        self._writes_files = storage is not None
        self._hindsight = cast(Hindsight, _HindsightOnDemand(cast(Hindsight, self._hindsight)))

    @property
    def inventory(self) -> Inventory:
        return self._ledger.devices

    @property
    def steps_done(self) -> int:
        return int(self.env.now)

    def read(self) -> Readings:
        """The step that was delivered last."""
        period, devices, cap = self.period, self.inventory, self.setup.price_cap_per_kwh
        done, meter = period.delivered_steps, period.batch.meter_of_member
        power_kw = device_kw(period, len(devices.names), steps=slice(done - 1, done))[:, 0]
        return Readings(
            power_kw,
            devices.states(period.set_points, period.measured, done - 1, done)[:, 0],
            np.bincount(devices.member, power_kw, len(meter)).astype(float, copy=False),
            period.measured.meter_kw[meter, done - 1],
            period.bus_price()[period.billed.tree.meters.of[meter], done - 1].clip(-cap, cap),
        )

    def shortfall_cost(self, member: int) -> float:
        """Up to the last metering: what it went without, at the plans' penalties."""
        return float(self._outcome.shortfall_cost[member])

    def close(self) -> None:
        """Let go of a run whose results nobody will ask for."""
        if self._writes_files:
            self._ledger.close()
        self._leave_mesa()
