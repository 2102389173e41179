"""Booking each period into the result tables."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as parquet

from ..agents.member import Member
from ..boundary.meters import HEAT, POWER
from ..common.arrays import Floats, Ints, indices, take_rows
from ..market.plan import Check
from ..scenarios.events import OWN_KEYS, Event
from ..scenarios.resolved import INPUTS_FILE, resolve
from ..scenarios.schema import Scenario
from .afterwards import settled_summary
from .books import metering
from .books.commitment_log import CommitmentLog
from .books.feeder_log import FeederLog
from .books.footprint import footprints
from .books.inventory import Inventory
from .books.statements import StatementBook
from .books.summary import Totals
from .period import Billed
from .results import Results
from .saving.storage import SCENARIO_FILE, SUMMARY_FILE, ResultFiles
from .saving.tables import ROWS_A_GROUP, GrowingTable
from .simulation import Simulation
from .true_problems import TrueProblems

EVENTS = ("arrival", "departure", *(f"{kind}_{edge}" for kind in OWN_KEYS for edge in ("start", "end")))
EVENTS += ("join", "leave")


class Ledger:
    def __init__(self, scenario: Scenario, devices: Inventory, run: Simulation, storage: ResultFiles) -> None:
        self._scenario, self._storage = scenario, storage
        self.devices = devices
        self._feeder_log, self._commitments = FeederLog(scenario, storage), CommitmentLog(scenario.axis, storage)
        self.totals = Totals(scenario, self.devices, run.billing, run.metering, self._feeder_log, self._commitments)
        members_named = {"member": self.devices.member_names}
        devices_named = members_named | {"device": self.devices.names}
        labels: dict[str, Mapping[str, Sequence[str | None]]] = {
            "devices": devices_named,
            "members": members_named,
            "community": {},
            "clearings": {},
            "convergence": {},
            "shortfalls": devices_named | {"kind": metering.SHORTFALL_KINDS},
            "events": {column: [None, *texts] for column, texts in devices_named.items()} | {"event": EVENTS},
        }
        of_market: dict[str, Mapping[str, Sequence[str | None]]] = {
            "orders": members_named | {"side": ("buy", "sell")},
            "trades": dict.fromkeys(("seller", "buyer"), self.devices.member_names),
        }
        labels |= {name: of_market[name] for name in scenario.keys.market.entry.tables}
        self._tables = {name: GrowingTable(storage, name, scenario.axis, texts) for name, texts in labels.items()}
        self._events: list[tuple[int, int, int, int, float]] = []

        self._statements = StatementBook(scenario)

        self.write_scenario()

    def write_scenario(self) -> None:
        text, inputs = resolve(self._scenario)
        self._storage.write_text(SCENARIO_FILE, text)
        with self._storage.create(INPUTS_FILE) as file:
            parquet.write_table(inputs, file, use_dictionary=False, write_statistics=False)

    def note_event(self, step: int, event: str, member: Member, device: str) -> None:
        number = self.devices.number(member.place_in_scenario, device)
        self._events.append(
            (step, EVENTS.index(event), member.place_in_scenario, number, member.states.get(device, np.nan))
        )

    def note_disturbance(self, step: int, event: Event, begins: bool) -> None:
        member = -1 if event.member is None else self.devices.member_names.index(event.member)
        self._events.append((step, EVENTS.index(f"{event.type}_{'start' if begins else 'end'}"), member, -1, np.nan))

    def note_move(self, step: int, member: Member, saving: float) -> None:
        self._events.append(
            (step, EVENTS.index("join" if member.in_pool else "leave"), member.place_in_scenario, -1, saving)
        )

    def book(self, together: Billed, alone: Billed | None) -> None:
        period, no_bill = together.period, np.full_like(together.accounts.bill, np.nan)
        steps = np.arange(period.window.start, period.window.stop)
        accounts = together.accounts._asdict() | {"alone": alone.accounts.bill if alone else no_bill}
        for prefix, billed in ({"": together} | ({"alone_": alone} if alone else {})).items():
            for name, by_member in footprints(
                self._scenario.keys.tariff, billed.period, billed.accounts.power_kw
            ).items():
                self.totals.by_member[prefix + name] += by_member
        self._add_by_step("members", steps, {"member": np.arange(len(self.devices.member_names))}, accounts)

        power_kw, heat_kw = (metering.device_kw(period, len(self.devices.names), kind) for kind in (POWER, HEAT))
        state = self.devices.states(period.set_points, period.measured, 0, len(steps))
        numbers = {"member": self.devices.member, "device": np.arange(len(power_kw))}
        self._add_by_step("devices", steps, numbers, {"power_kw": power_kw, "state": state, "heat_kw": heat_kw})

        community = metering.community(period, power_kw, self.devices.generates, accounts["shared_kw"])
        self._tables["community"].add(time=steps, **community._asdict())
        short = metering.shortfalls(period)
        self._tables["shortfalls"].add(
            time=short.step, member=self.devices.member[short.device], device=short.device, kind=short.kind,
            energy_kwh=short.energy_kwh,
        )  # fmt: skip
        clearing = metering.clearing(period)
        self._tables["clearings"].add(
            time=steps[:1], **{key: np.array([value]) for key, value in clearing._asdict().items()}
        )
        rounds, *figures = np.array(period.plan.history).reshape(-1, len(Check._fields)).T
        self._tables["convergence"].add(
            time=np.full(len(rounds), steps[0]), round=rounds.astype(np.int64),
            **dict(zip(Check._fields[1:], figures, strict=True)),
        )  # fmt: skip
        self._book_events()
        for name in self._scenario.keys.market.entry.tables:
            log = period.plan.order_log if name == "orders" else period.plan.deals
            columns = take_rows(log, np.flatnonzero(log.step < len(steps)))._asdict()
            self._tables[name].add(time=steps[columns.pop("step")], **columns)
        self._statements.book(together, alone)
        self._feeder_log.book(period)
        self._commitments.book(period)
        if period.position and period.position.bid:
            self.totals.add_bid(period.position.bid)
        self.totals.out_of_time += period.plan.out_of_time
        self.totals.stored_change_kwh = float(self.devices.gained_kwh(period.measured).sum())
        self.totals.add(accounts, community, short, clearing)
        self.totals.add_bill_error(period)
        self.totals.add_overlap(period)
        self.totals.of_market.add(period)
        if alone:
            self.totals.add_bill_error(alone.period)
            self.totals.add_alone(metering.shortfalls(alone.period), metering.clearing(alone.period))

    def _add_by_step(self, table: str, steps: Ints, numbers: dict[str, Ints], figures: dict[str, Floats]) -> None:
        rows = len(numbers["member"])
        for piece in np.array_split(np.arange(len(steps)), min(1 + rows * len(steps) // ROWS_A_GROUP, len(steps))):
            self._tables[table].add(
                time=np.repeat(steps[piece], rows),
                **{name: np.tile(values, len(piece)) for name, values in numbers.items()},
                **{name: values.T[piece].ravel() + 0.0 for name, values in figures.items()},  # adding 0 turns -0 into 0
            )

    def _book_events(self) -> None:
        step, event, member, device = (indices(int(row[column]) for row in self._events) for column in range(4))
        state = np.array([row[4] for row in self._events])
        self._tables["events"].add(time=step, event=event, member=member + 1, device=device + 1, state=state)
        self._events = []

    def close(self) -> None:
        """Leave the tables readable, however far the run got."""
        for table in self._tables.values():
            table.close()
        self._feeder_log.close()
        self._commitments.close()

    def results(self, problems: TrueProblems, totals: dict[str, Any]) -> Results:
        """The summary is written last, so a folder that has one holds a whole run."""
        results = Results(self._storage, problems, totals)
        settled = settled_summary(results)
        with self._storage.create("statements.parquet") as file:
            parquet.write_table(pa.Table.from_pandas(self._statements.table(settled), nthreads=1), file)
        summary = json.dumps(settled, indent=2, ensure_ascii=False, allow_nan=False)
        self._storage.write_text(SUMMARY_FILE, summary + "\n")
        results.summary = json.loads(summary)
        return results
