"""Booking each period into the result tables."""

from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as parquet
from pydantic_core import from_json, to_json

from ..agents.member import Member
from ..boundary.meters import HEAT, POWER
from ..common.arrays import Floats, Ints, indices, join_rows, take_rows
from ..market.plan import Check
from ..scenarios.events import OWN_KEYS, Event
from ..scenarios.resolved import INPUTS_FILE, resolve
from ..scenarios.schema import Scenario
from .afterwards import settled_summary
from .books import metering
from .books.alone import Alone
from .books.commitment_log import CommitmentLog
from .books.feeder_log import FeederLog
from .books.footprint import footprints
from .books.register import Register, Rows
from .books.statements import StatementBook
from .books.summary import Totals
from .period import Billed, Period
from .results import Results
from .saving.storage import SCENARIO_FILE, SUMMARY_FILE, ResultFiles
from .saving.tables import ROWS_A_GROUP, GrowingTable
from .simulation import Simulation
from .spread_results import Card, SpreadResults
from .true_problems import TrueProblems

EVENTS = ("arrival", "departure", *(f"{kind}_{edge}" for kind in OWN_KEYS for edge in ("start", "end")))
EVENTS += ("join", "leave")


class Ledger:
    def __init__(self, scenario: Scenario, register: Register, run: Simulation, storage: ResultFiles) -> None:
        self._scenario, self._storage, self._register, self.devices = scenario, storage, register, register.own
        storage.keeps_tables = scenario.team.leads
        self._feeder_log, self._commitments = FeederLog(scenario, storage), CommitmentLog(scenario.axis, storage)
        self.totals = Totals(scenario, self.devices, run.billing, run.metering, self._feeder_log, self._commitments)
        members_named = {"member": register.member_names}
        devices_named = members_named | {"device": register.device_names}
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
            "trades": dict.fromkeys(("seller", "buyer"), register.member_names),
        }
        labels |= {name: of_market[name] for name in scenario.keys.market.entry.tables}
        self._tables = {name: GrowingTable(storage, name, scenario.axis, texts) for name, texts in labels.items()}
        self._events: list[tuple[int, int, int, int, float]] = []

        self._statements = StatementBook(scenario)

        self.write_scenario()

    def write_scenario(self) -> None:
        if whole := self._scenario.whole:
            text, inputs = resolve(whole)
            self._storage.write_text(SCENARIO_FILE, text)
            with self._storage.create(INPUTS_FILE) as file:
                parquet.write_table(inputs, file, use_dictionary=False, write_statistics=False)
            del text, inputs
            pa.default_memory_pool().release_unused()  # Arrow would keep a buffer for each series

    def note_event(self, step: int, event: str, member: Member, device: str) -> None:
        register, place = self._register, member.place_in_scenario
        rows = register.members.of_own[place], register.devices.of_own[self.devices.number(place, device)]
        self._events.append((step, EVENTS.index(event), *rows, member.states.get(device, np.nan)))

    def note_disturbance(self, step: int, event: Event, begins: bool) -> None:
        if not self._scenario.team.leads:
            return
        member = -1 if event.member is None else self._register.member_names.index(event.member)
        self._events.append((step, EVENTS.index(f"{event.type}_{'start' if begins else 'end'}"), member, -1, np.nan))

    def note_move(self, step: int, member: Member, saving: float) -> None:
        self._events.append(
            (step, EVENTS.index("join" if member.in_pool else "leave"), member.place_in_scenario, -1, saving)
        )

    def book(self, together: Billed, alone: Alone | None) -> None:
        register, team = self._register, self._scenario.team
        period, no_bill = together.period, np.broadcast_to(np.nan, together.accounts.bill.shape)
        steps = np.arange(period.window.start, period.window.stop)
        accounts = together.accounts._asdict() | {"alone": alone.bill if alone else no_bill}
        for name, by_member in footprints(self._scenario.keys.tariff, period, together.accounts.power_kw).items():
            self.totals.by_member[name] += by_member
        self._add_by_step("members", steps, register.members, {"member": np.arange(register.members.count)}, accounts)

        community = metering.community(
            period, self._book_devices(period, steps), self.devices.generates, accounts["shared_kw"]
        )
        self._tables["community"].add(time=steps, **community._asdict())
        short = metering.shortfalls(period)
        if parts := team.gather(short._replace(device=register.devices.of_own[short.device])):
            step, device, kind, kwh = join_rows(parts)
            self._tables["shortfalls"].add(
                time=step, member=register.owner[device], device=device, kind=kind, energy_kwh=kwh
            )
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
        self.totals.stored_change_kwh = float(team.sum(self.devices.gained_kwh(period.measured).sum()))
        self.totals.add(accounts, community, short, clearing)
        self.totals.add_bill_error(period)
        self.totals.add_overlap(period)
        self.totals.of_market.add(period)
        if alone:
            self.totals.add_alone(alone)

    def _book_devices(self, period: Period, steps: Ints) -> Floats:
        """Returns their power."""
        register = self._register
        power_kw, heat_kw = (metering.device_kw(period, len(self.devices.names), kind) for kind in (POWER, HEAT))
        state = self.devices.states(period.set_points, period.measured, 0, len(steps))
        numbers = {"member": register.owner, "device": np.arange(register.devices.count)}
        readings = {"power_kw": power_kw, "state": state, "heat_kw": heat_kw}
        self._add_by_step("devices", steps, register.devices, numbers, readings)
        return power_kw

    def _add_by_step(
        self, table: str, steps: Ints, rows: Rows, numbers: dict[str, Ints], figures: dict[str, Floats]
    ) -> None:
        pieces = min(1 + rows.count_in_all * len(steps) // ROWS_A_GROUP, len(steps))
        for piece in np.array_split(np.arange(len(steps)), pieces):
            of_all = rows.joined({name: values.T[piece[0] : piece[-1] + 1] for name, values in figures.items()})
            self._tables[table].add(
                time=np.repeat(steps[piece], rows.count),
                **{name: np.tile(values, len(piece)) for name, values in numbers.items()},
                # Adding 0 turns -0 into 0.
                **{name: np.add(values, 0.0, order="C").ravel() for name, values in of_all.items()},
            )

    def _book_events(self) -> None:
        events = sorted(self._scenario.team.joined(self._events), key=itemgetter(0))
        step, event, member, device = (indices(int(row[column]) for row in events) for column in range(4))
        state = np.array([row[4] for row in events])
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
        if (share := self._scenario.share) is not None:
            self._statements.join(self._register)
            parties = self._register.members.listed([Card.of(member) for member in self._scenario.keys.members])
            if share.whole is None:
                return results
            results = SpreadResults(self._storage, totals, share.whole, parties)
        settled = settled_summary(results)
        with self._storage.create("statements.parquet") as file:
            parquet.write_table(pa.Table.from_pandas(self._statements.table(settled), nthreads=1), file)
        # Python's own encoder is ten times slower once it indents. Reading the text back refuses a NaN.
        summary = to_json(settled, indent=2)
        results.summary = from_json(summary, allow_inf_nan=False)
        self._storage.write_text(SUMMARY_FILE, summary.decode() + "\n")
        return results
