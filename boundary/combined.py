"""Several groups of members in one pool. Each may be a batch or live in another process, and none sees the others."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any, Generic, TypeVar, cast

import numpy as np

from ..common.arrays import Flags, Floats, Ints, Table, join_rows, sum_rows, take_rows
from .admm_state import AdmmState
from .figures import (
    Closing,
    Costs,
    Headroom,
    Moment,
    Offers,
    Request,
    Rounded,
    Schedule,
    Shout,
    Signal,
    Surroundings,
    Terms,
)
from .meters import Meters
from .participants import Delivery, Iterate, Participants, Subproblems, Trader
from .price_ties import Shifts

Group = TypeVar("Group")
Schedules = dict[int, Schedule]
"""By the number of the group."""


class _Groups(Generic[Group]):
    """Things of one kind, each with the rows that its meters have among all."""

    def __init__(self, groups: dict[int, Group], rows: dict[int, Ints]) -> None:
        self._groups, self._rows = groups, rows
        self._order = np.argsort(np.concatenate(list(rows.values())))
        self._offered: dict[int, Ints] = {}

    def _each(self) -> Iterator[tuple[int, Group, Ints]]:
        return ((number, group, self._rows[number]) for number, group in self._groups.items())

    def _gather(self, tables: Iterable[Any]) -> Any:
        return np.concatenate(list(tables))[self._order]

    def _gather_each(self, tuples: Iterable[Table]) -> Table:
        return take_rows(join_rows(list(tuples)), self._order)

    def _gather_offers(self, of_groups: Iterable[Offers]) -> Offers:
        """Remembers the rows of each group's offers, to hand it the answers."""
        placed = [own._replace(meter=rows[own.meter]) for own, rows in zip(of_groups, self._rows.values(), strict=True)]
        offers = join_rows(placed)
        order = np.argsort(offers.meter, kind="stable")
        rows = np.split(np.argsort(order), np.cumsum([len(own.meter) for own in placed])[:-1])
        self._offered = dict(zip(self._groups, rows, strict=True))
        return take_rows(offers, order)


def _by_root(power_kw: Floats, rows: Ints, room: Headroom) -> Floats:
    """For every meter, the sum of this power of a group's meters under its root."""
    root = room.root_of_meter
    return sum_rows(power_kw, root[rows], root.max() + 1)[root]


def _terms_of(terms: Terms, rows: Ints) -> Terms:
    return Terms(terms.price[rows], take_rows(terms.meters, rows))


class _Iterate(_Groups[Iterate]):
    @cached_property
    def meter_kw(self) -> Floats:
        return self._gather(group.meter_kw for group in self._groups.values())

    @property
    def inner_price(self) -> Floats:
        return self._gather(group.inner_price for group in self._groups.values())

    @property
    def has_open_starts(self) -> bool:
        return any(group.has_open_starts for group in self._groups.values())

    def costs(self) -> Costs:
        return self._gather_each(group.costs() for group in self._groups.values())

    def has_unserved(self) -> Flags:
        return self._gather(group.has_unserved() for group in self._groups.values())

    def fractional_kwh(self) -> Floats:
        return self._gather(group.fractional_kwh() for group in self._groups.values())

    def yielding_kw(self) -> Floats:
        return self._gather(group.yielding_kw() for group in self._groups.values())

    def narrow_prices(self, shifts: Shifts, tolerance: float) -> Shifts:
        return self._gather_each(own.narrow_prices(take_rows(shifts, rows), tolerance) for _, own, rows in self._each())

    def round(self, lowest_price: Floats, guide: tuple[Headroom, Terms] | None) -> list[Rounded]:
        """The groups round in turn, and each makes up for those before it."""
        tries: dict[int, list[Rounded]] = {}
        for number, group, rows in self._each():
            if guide is None:
                tries[number] = group.round(lowest_price[rows], None)
                continue
            room, terms = guide
            own = take_rows(room, rows), _terms_of(terms, rows)
            tries[number] = group.round(lowest_price[rows], own)
            strayed_kw = room.strayed_kw + _by_root(tries[number][-1].strayed_kw, rows, room)
            guide = room._replace(strayed_kw=strayed_kw), terms
        found = []
        for place in range(max(map(len, tries.values()))):
            chosen = {number: own[min(place, len(own) - 1)] for number, own in tries.items()}
            strayed = (own.strayed_kw for own in chosen.values())
            found.append(Rounded({number: own.schedule for number, own in chosen.items()}, self._gather(strayed)))
        return found


class _Subproblems(_Groups[Subproblems]):
    def prox(self, signal: Signal, profile_kw: Floats) -> None:
        for _, group, rows in self._each():
            own_kw = profile_kw[rows]
            group.prox(take_rows(signal, rows), own_kw)
            profile_kw[rows] = own_kw

    def dual_value(self, price: Floats, active: Flags) -> Floats:
        return self._gather(group.dual_value(price[rows], active[rows]) for _, group, rows in self._each())

    def integer_dual_value(self, terms: Terms, meters: Flags) -> Floats:
        return self._gather(
            group.integer_dual_value(_terms_of(terms, rows), meters[rows]) for _, group, rows in self._each()
        )

    def iterate(self) -> Iterate:
        return _Iterate({number: group.iterate() for number, group, _ in self._each()}, self._rows)

    def averaged(self, weight: float) -> Iterate:
        return _Iterate({number: group.averaged(weight) for number, group, _ in self._each()}, self._rows)

    def fix_binaries(self, meters: Flags, room: Headroom, starts: Schedule) -> Floats:
        """The other groups can make way for each one, except with what those before it must now draw."""
        yielding_kw = {n: _by_root(group.iterate().yielding_kw(), rows, room) for n, group, rows in self._each()}
        shared_kw, forced = room.shared_kw + sum(yielding_kw.values()), []
        for number, group, rows in self._each():
            own = take_rows(room._replace(shared_kw=shared_kw - yielding_kw[number]), rows)
            forced.append(group.fix_binaries(meters[rows], own, cast(Schedules, starts)[number]))
            shared_kw -= _by_root(forced[-1], rows, room)
        return self._gather(forced)

    def retry_binaries(self, meters: Flags, schedule: Schedule, planned: Delivery, around: Surroundings) -> Floats:
        flow_kw = around.flow_kw
        for number, group, rows in self._each():
            own = around._replace(flow_kw=flow_kw, **{name: getattr(around, name)[rows] for name in around._fields[:5]})
            own = own._replace(fees=around.fees and take_rows(around.fees, rows))
            delivery = cast(_Delivery, planned)._groups[number]
            flow_kw = group.retry_binaries(meters[rows], cast(Schedules, schedule)[number], delivery, own)
        return flow_kw

    def states(self) -> list[AdmmState]:
        return [state for group in self._groups.values() for state in group.states()]

    def are_minimisers(self) -> bool:
        return all(group.are_minimisers() for group in self._groups.values())


class _Delivery(_Groups[Delivery]):
    @property
    def meter_kw(self) -> Floats:
        return self._gather(group.meter_kw for group in self._groups.values())

    def follow(self, start: int, stop: int) -> None:
        for group in self._groups.values():
            group.follow(start, stop)

    def offers(self, step: int, request: Request) -> Offers:
        return self._gather_offers(group.offers(step, request) for group in self._groups.values())

    def accept(self, step: int, taken_kw: Floats) -> None:
        for number, group, _ in self._each():
            group.accept(step, taken_kw[self._offered[number]])

    def finish(self) -> None:
        for group in self._groups.values():
            group.finish()

    def costs(self) -> Costs:
        return self._gather_each(group.costs() for group in self._groups.values())

    def has_unserved(self) -> Flags:
        return self._gather(group.has_unserved() for group in self._groups.values())

    def schedule(self) -> Schedule:
        return {number: group.schedule() for number, group, _ in self._each()}


class _Trader(_Groups[Trader]):
    def is_binding(self, step: int) -> bool:
        return any(group.is_binding(step) for group in self._groups.values())

    def quote(self, row: int, moment: Moment) -> float:
        number = next(number for number, rows in self._offered.items() if row in rows)
        return self._groups[number].quote(int(np.argmax(self._offered[number] == row)), moment)

    def hear(self, shout: Shout, left_kw: Floats) -> None:
        for number, group, _ in self._each():
            group.hear(shout, left_kw[self._offered[number]])

    def bids(self, step: int) -> Offers:
        return self._gather_offers(group.bids(step) for group in self._groups.values())

    def fill(self, step: int, traded_kw: Floats, price: Floats, closing: Closing) -> None:
        for number, group, _ in self._each():
            group.fill(step, traded_kw[self._offered[number]], price[self._offered[number]], closing)

    def schedule(self) -> Schedule:
        return {number: group.schedule() for number, group, _ in self._each()}


class Combined(_Groups[Participants]):
    """Takes the groups by any numbers, and for each the rising rows that its meters have in the network."""

    @cached_property
    def meters(self) -> Meters:
        return self._gather_each(group.meters for group in self._groups.values())

    @cached_property
    def step_h(self) -> float:
        return next(iter(self._groups.values())).step_h

    thread_safe = False

    def power_range(self) -> tuple[Floats, Floats]:
        low_kw, high_kw = zip(*(group.power_range() for group in self._groups.values()), strict=True)
        return self._gather(low_kw), self._gather(high_kw)

    def served_range(self, may_curtail: Flags) -> tuple[Floats, Floats]:
        low_kw, high_kw = zip(*(group.served_range(may_curtail) for group in self._groups.values()), strict=True)
        return self._gather(low_kw), self._gather(high_kw)

    def workload(self) -> Floats:
        return self._gather(group.workload() for group in self._groups.values())

    def backup_price(self) -> Floats:
        return self._gather(group.backup_price() for group in self._groups.values())

    def select(self, meters: Flags) -> "Combined":
        kept = {number: group.select(meters[rows]) for number, group, rows in self._each() if meters[rows].any()}
        new_row = np.cumsum(meters) - 1
        return Combined(kept, {number: new_row[self._rows[number][meters[self._rows[number]]]] for number in kept})

    def truthful(self) -> "Combined":
        return Combined({number: group.truthful() for number, group, _ in self._each()}, self._rows)

    def subproblems(self, price_level: Floats, meters: Meters, exact: bool) -> Subproblems:
        own = {
            n: group.subproblems(price_level[rows], take_rows(meters, rows), exact) for n, group, rows in self._each()
        }
        return _Subproblems(own, self._rows)

    def by_rule(self, price_level: float) -> Schedule:
        return {number: group.by_rule(price_level) for number, group, _ in self._each()}

    def merge(self, pieces: Sequence[tuple[Flags, Schedule]]) -> Schedule:
        return {
            number: group.merge([(own[rows], cast(Schedules, part)[number]) for own, part in pieces if own[rows].any()])
            for number, group, rows in self._each()
            if any(own[rows].any() for own, _ in pieces)
        }

    def adopt(self, schedule: Schedule, other: Schedule, meters: Flags) -> None:
        for number, group, rows in self._each():
            if meters[rows].any():
                group.adopt(cast(Schedules, schedule)[number], cast(Schedules, other)[number], meters[rows])

    def reprice(self, schedule: Schedule, inner_price: Floats, meters: Flags) -> None:
        for number, group, rows in self._each():
            group.reprice(cast(Schedules, schedule)[number], inner_price[rows], meters[rows])

    def deliver(self, schedule: Schedule, root_of_meter: Ints) -> Delivery:
        """A shared battery that follows a rule sees only the meters of its own group."""
        own = {n: group.deliver(cast(Schedules, schedule)[n], root_of_meter[rows]) for n, group, rows in self._each()}
        return _Delivery(own, self._rows)

    def expected_prices(self, sell: Floats, buy: Floats) -> tuple[Floats, Floats]:
        sells, buys = zip(
            *(group.expected_prices(sell[rows], buy[rows]) for _, group, rows in self._each()), strict=True
        )
        return self._gather(sells), self._gather(buys)

    def trader(self, planned: Delivery, sell: Floats, buy: Floats) -> Trader:
        of_group = cast(_Delivery, planned)._groups
        own = {number: group.trader(of_group[number], sell[rows], buy[rows]) for number, group, rows in self._each()}
        return _Trader(own, self._rows)
