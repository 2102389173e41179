"""Checks of the tariffs and the sharing block against the members and the run, and what a user should know of them."""

from collections.abc import Iterator

import numpy as np

from ..common.errors import suggest
from ..grid.tariff import Tariff
from ..market.contracts.sharing_keys import Sharing
from ..series.axis import TimeAxis
from ..series.billing_periods import billing_periods
from ..series.durations import format_duration
from ..series.field import Series
from .problems import Problem
from .schema import ScenarioKeys

MOST_BANDS = 24


def sharing_keys(keys: ScenarioKeys) -> dict[str, Series]:
    """By member, with the default filled in."""
    if keys.sharing is not None and keys.sharing.keys is not None:
        return keys.sharing.keys
    meters = [member for member in keys.members if member.home is None]
    names = [member.name for member in meters if member.kind != "plant"] or [member.name for member in meters]
    return dict.fromkeys(names, Series(1 / len(names)))


def contract_problems(keys: ScenarioKeys, axis: TimeAxis) -> Iterator[Problem]:
    yield from ((("tariff",), text) for text in _of_netting(keys.tariff, axis))
    for place, member in enumerate(keys.members):
        if member.tariff is not None:
            yield from (
                (("members", place, "tariff"), text)
                for text in _of_netting(keys.tariff.overridden(member.tariff), axis)
            )
    if keys.sharing is not None:
        yield from _of_sharing(keys, keys.sharing, axis)


def _of_netting(tariff: Tariff, axis: TimeAxis) -> Iterator[str]:
    if not tariff.net_metering:
        return
    buy, sell = (np.broadcast_to(price.values, axis.steps) for price in (tariff.import_per_kwh, tariff.export_per_kwh))
    if tariff.credit_capped:
        yield "expected net_metering or credit_capped, got both"
    if np.any(sell > buy):
        where = axis.describe(int(np.argmax(sell > buy)))
        yield f"net_metering needs an export price no higher than the import price, which fails at {where}"
    periods = np.split(buy, billing_periods(axis, tariff.billing_period).edges[1:-1])
    if (bands := max(len(np.unique(prices)) for prices in periods)) > MOST_BANDS:
        yield (
            f"net_metering sets off energy at equal import prices, and a billing period has {bands:,} different ones; "
            f"expected at most {MOST_BANDS}, or export_per_kwh equal to import_per_kwh in its place"
        )


def _of_sharing(keys: ScenarioKeys, sharing: Sharing, axis: TimeAxis) -> Iterator[Problem]:
    homes = {member.name: member.home for member in keys.members}
    for block, named in (("keys", sharing.keys or {}), ("participation", sharing.participation)):
        for name in named:
            if name not in homes:
                yield ("sharing", block, name), f"unknown member {name!r}; {suggest(name, homes)}"
            elif homes[name] is not None:
                yield ("sharing", block, name), f"it has no meter of its own; expected this on {homes[name]!r}"
    replan = keys.control_steps(axis)[1]
    if sharing.interval is not None and replan < axis.steps and replan % (sharing.interval // axis.step):
        between = format_duration(replan * axis.step)
        yield ("sharing", "interval"), f"expected an interval that divides the {between} between plans (control.replan)"


def contract_notes(keys: ScenarioKeys, axis: TimeAxis) -> list[str]:
    notes = []
    by_period = [
        terms
        for terms in keys.tariffs
        if terms.capacity_per_kw or terms.tiers or terms.net_metering or terms.credit_capped
    ]
    if not all(billing_periods(axis, terms.billing_period).is_whole.all() for terms in by_period):
        notes.append(
            "The run covers only part of a billing period. That part is billed as if it were all of it: a capacity "
            "charge is due in full, and tiers and netting start from nothing. Only standing charges go by the days."
        )
    if keys.sharing is not None and keys.sharing.keys is None and keys.sharing.rule != "pro_rata":
        notes.append(f"sharing.keys is not given, so each of {len(sharing_keys(keys)):,} meters has an equal key.")
    if keys.market.objective != "cost" and (keys.has_own_suppliers or keys.has_capacity_charges):
        notes.append(f"Plans minimise {keys.market.objective}, and see of the contracts only the community's prices.")
    return notes
