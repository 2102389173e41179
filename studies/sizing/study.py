"""Sizing a scenario from start to end."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...common.errors import InputError
from ...market.settlement.settlement_keys import Settlement
from ...scenarios.combinations import IN_SIZING, clash_problems
from ...scenarios.loading import Source, as_scenario
from ...scenarios.schema import Scenario
from ...scenarios.sizing import Sizing, sizing_problems, with_offers
from ...series.field import values_of
from ...series.window import Window
from ...simulation.model import CommunityModel
from . import tables
from .accounts import AnnualAccounts, accounts_of
from .bargain import nash_design
from .case import SizingCase
from .design import FORMAT, Design, check_folder
from .options import find_options
from .periods import DEMANDS, HOURS_A_YEAR, choose_spans, community_series, runs_a_year, series_errors
from .settling import settle_year
from .solving import NoDesign, Solved, least_cost

_SHORT_RUNS_A_YEAR = 12
_TOTALS = ("capital", "capital_cost", "upkeep", "joining", "operating_cost", "import_kwh", "export_kwh")
_FOOTPRINTS = ("co2_kg", "primary_kwh", "status_quo_co2_kg", "status_quo_primary_kwh")


def size(
    scenario: Scenario | Source,
    set: Mapping[str, Any] | None = None,
    *,
    out: str | Path | None = None,
    progress: Callable[[str], None] | None = None,
) -> Design:
    """Choose the sizes of a scenario's options. The scenario is a path, a bundled name, a dict or a loaded one.

    `set` maps dotted keys to new values. With `out`, the tables, the report and the sized scenario go to that folder.
    `progress` is called with a line about each stage.
    """
    case, series = prepare(as_scenario(scenario, set, to_run=False))
    if out is not None:
        check_folder(Path(out))
    design = _Study(case, series, progress or (lambda line: None)).design()
    if out is not None:
        design.save(out)
    return design


def prepare(scenario: Scenario) -> tuple[SizingCase, dict[str, np.ndarray]]:
    """The main case, and the series that drive it."""
    keys, whole = scenario.keys, Window(scenario.axis, 0, scenario.axis.steps)
    if problems := [*sizing_problems(keys.members, keys.sizing), *clash_problems(keys, IN_SIZING, by_name=True)]:
        raise InputError(*(f"{'.'.join(map(str, place))}: {text}" for place, text in problems))
    sizing, members = keys.sizing or Sizing(), with_offers(keys.members, keys.sizing)
    series = community_series(members, keys.tariff, keys.grid, whole)
    # An export limit bounds generation, so the ceiling of an option without a limit lies above it.
    limits = [float(np.max(values_of(member.export_limit_kw or 0.0))) for member in members]
    limits.append(float(np.max(keys.grid.export_limit_kw.values)) if keys.grid.export_limit_kw else 0.0)
    peak_kw = sum(float(np.max(series.get(name, 0.0))) for name in DEMANDS) + max(limits)
    options = find_options(members, sizing, whole, peak_kw)
    case = SizingCase(scenario, sizing, members, options, choose_spans(sizing, scenario.axis, series), sizing.trading)
    return case, series


class _Study:
    def __init__(self, case: SizingCase, series: dict[str, np.ndarray], progress: Callable[[str], None]) -> None:
        self._case, self._series, self._progress = case, series, progress
        self._notes, self._warnings = [*case.scenario.notes, *_assumptions(case)], list[str]()

    def design(self) -> Design:
        case = self._case
        least = self._solve(case)
        alone = accounts_of(least.problem) if case.trading == "none" else self._baseline(case.without_trading())
        status_quo = self._baseline(case.status_quo())
        if alone and (loss := least.bound - alone.cost.sum()) > case.keys.gap * abs(least.value):
            self._notes.append(f"Trading does not pay here: with sizing.trading: none, a year costs {loss:,.2f} less.")
        chosen, gap, bargain = least, least.gap, None
        if case.keys.objective == "nash":
            chosen, gap, bargain = self._bargain(least, alone, status_quo)
        problem, accounts = chosen.problem, accounts_of(chosen.problem)
        if not abs(accounts.cost.sum() - problem.total.value) <= 1e-5 * (1 + np.abs(accounts.cost).sum()):
            raise RuntimeError(f"the members' costs add up to {accounts.cost.sum()}, not to {problem.total.value}")
        if case.scenario.keys.settlement.rule != "pool_price":
            self._progress(f"Splitting the cost by the rule {case.scenario.keys.settlement.rule}")
        split = settle_year(case, accounts, *(None if own is None else own.cost for own in (alone, status_quo)))
        members = tables.members_table(case, accounts, split.bills, alone, status_quo)
        if bargain:
            members["cap"] = bargain.pop("caps")
        sizes, sized = tables.sizes_table(problem), tables.sized_scenario(problem)
        totals = members.sum(skipna=False)
        payback = tables.payback_years(*totals[["extra_capital", "running_saving"]].to_numpy()[:, None])[0]
        summary = {
            "format": FORMAT,
            "name": case.scenario.keys.name,
            "seed": case.scenario.keys.seed,
            "objective": case.keys.objective,
            "trading": case.trading,
            "total_cost": totals["cost"],
            "least_cost": least.value,
            "alone_cost": totals["alone"],
            "status_quo_cost": totals["status_quo"],
            "gap": gap,
            "gap_target": case.keys.gap,
            "payback_years": payback,
            **totals[[*_TOTALS, *_FOOTPRINTS]],
            "settlement": {"rule": case.scenario.keys.settlement.rule, "method": split.method, **split.figures},
            "bargain": bargain,
            "series_errors": series_errors(case.spans, self._series) if case.keys.typical_periods else None,
            "check": self._check(sized, totals["operating_cost"]),
            "sizes": sizes.astype(object).to_dict("records"),
            "members": members.to_dict("index"),
            "notes": [*self._notes, *split.notes],
            "warnings": self._warnings,
        }
        frames = tables.periods_table(case), tables.transfers_table(problem), tables.operation_table(case, accounts)
        return Design(_as_json(summary), sizes, members, *frames, sized)

    def _solve(self, case: SizingCase) -> Solved:
        self._progress(f"Finding the least cost of {case.title}")
        solved = least_cost(case)
        self._warn_of_gap(f"the least cost of {case.title}", solved.gap)
        return solved

    def _baseline(self, case: SizingCase) -> AnnualAccounts | None:
        try:
            return accounts_of(self._solve(case).problem)
        except NoDesign as error:
            advice = " Mark what it would build, such as a boiler, with invest.in_status_quo." * ("quo" in case.title)
            self._notes.append(f"There are no figures for {case.title} ({error.problems[0]}).{advice}")
            return None

    def _bargain(
        self, least: Solved, alone: AnnualAccounts | None, status_quo: AnnualAccounts | None
    ) -> tuple[Solved, float, dict[str, Any]]:
        case, given = self._case, self._case.keys.bargain.caps
        fallback = np.full(len(case.members), np.nan) if status_quo is None else status_quo.cost
        caps = np.array([given.get(member.name, cost) for member, cost in zip(case.members, fallback, strict=True)])
        if np.isnan(caps).any():
            raise InputError("sizing.bargain.caps: expected a cap for every member, since the status quo has no design")
        self._progress("Bargaining")
        solved, gap = nash_design(case, caps, least, None if alone is None else alone.cost)
        self._warn_of_gap("the bargain", gap)
        return solved, gap, {"sum_of_logs": -solved.value, "caps": caps}

    def _warn_of_gap(self, what: str, gap: float) -> None:
        if gap > 2 * self._case.keys.gap:
            self._warnings.append(f"After sizing.milp_seconds, {what} is proven only to a gap of {gap:.2g}.")

    def _check(self, sized: Scenario, estimate: float) -> dict[str, float | None] | None:
        """Run the design as `run` would, and scale its cost to a year."""
        keys = self._case.keys
        if not (bool(keys.typical_periods) if keys.check is None else keys.check):
            return None
        self._progress(f"Running the design for {sized.axis.steps:,} steps (sizing.check)")
        market = sized.keys.market.model_copy(update={"mechanism": "alone"} if keys.trading == "none" else {})
        plain = sized.keys.model_copy(update={"settlement": Settlement(), "market": market})
        found, scale = CommunityModel(replace(sized, keys=plain)).results().summary, runs_a_year(sized.axis)
        cost, unserved_kwh = scale * found["total_cost"], scale * found["unserved_kwh"]
        if unserved_kwh > 1e-3:
            self._warnings.append(
                f"Run over the whole time, the design leaves {unserved_kwh:,.3f} kWh a year unserved."
            )
        error = (estimate - cost) / abs(cost) if cost else None
        return {
            "operating_cost": cost,
            "error": error,
            "unserved_kwh": unserved_kwh,
            "hours": sized.axis.steps * sized.axis.step_h,
        }


def _assumptions(case: SizingCase) -> list[str]:
    keys, notes = case.scenario.keys, []
    hours, run_h = sum(span.weight * span.window.steps for span in case.spans), case.scenario.axis.step_h
    if not any(device.invest for member in case.members for device in member.devices):
        notes.append("No device has an invest block, so there is nothing to choose.")
    if case.keys.periods and abs(hours * run_h / HOURS_A_YEAR - 1) > 0.01:
        notes.append(f"The periods and their weights make {hours * run_h:,.0f} hours, which count as a year.")
    if not case.keys.periods and (times := runs_a_year(case.scenario.axis)) != 1:
        notes.append(f"The scenario's time stands for a year, and counts {times:.4g} times.")
    has_stores = any(device.state_unit for member in case.members for device in member.devices)
    if has_stores and case.keys.store_levels != "initial" and runs_a_year(case.scenario.axis) > _SHORT_RUNS_A_YEAR:
        notes.append(
            "Stores begin each period at the level that suits best. A run begins at their initial levels, and over so "
            "short a time it can cost more. sizing.store_levels: initial sizes for those."
        )
    left_out = {
        "forecasts": keys.forecasts,
        "events": keys.events,
        "commitment": keys.commitment,
        "market.objective": keys.market.objective != "cost",
        "behaviour": any(member.behaviour != "optimising" for member in case.members),
    }
    if ignored := [name for name, given in left_out.items() if given]:
        notes.append(f"Sizing assumes perfect operation at least cost, and so leaves out: {', '.join(ignored)}.")
    return notes


def _as_json(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _as_json(entry) for key, entry in value.items()}
    if isinstance(value, list):
        return [_as_json(entry) for entry in value]
    if value is None or pd.isna(value):
        return None
    return value.item() if isinstance(value, np.generic) else value
