"""Handing the results of a run to settlement and to the measures of fairness, with the coalitions that they ask for."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any, cast

import numpy as np
import pandas as pd
from pydantic import ValidationError

from ..common.arrays import Floats
from ..common.errors import InputError
from ..market.fairness.measuring import Fairness
from ..market.fairness.trading import traded_kwh
from ..market.settlement.finished_run import FinishedRun, Parts, member_totals
from ..market.settlement.game import Game
from ..market.settlement.line_ups import line_ups
from ..market.settlement.players import form_players, households, settlement_problems
from ..market.settlement.rules import RULES
from ..market.settlement.settlement_keys import Settlement
from ..market.settlement.settling import Settled, settle_run, with_bills
from ..scenarios.behaviours import rule_problems
from ..scenarios.problems import Problem, problems_of
from .coalitions import CoalitionGame, coalition_costs
from .results import Results

SOLVER_ACCURACY = 1e-6


def settle(results: Results, rule: str | None = None, **options: Any) -> Settled:
    """Split a finished run's total cost by a rule. The options are the keys of `settlement`, and default to the run's.

    The costs of coalitions are kept with `results`, so a further rule solves only those that it newly needs.
    """
    run = finished_run(results, options if rule is None else options | {"rule": rule})
    settled, gap = settle_run(run), run.keys.gap or results.outline.keys.market.gap
    if (run.parts or run.game.solved > run.game.size) and (worst := results.games[gap].worst_gap) > max(
        gap, SOLVER_ACCURACY
    ):
        return replace(
            settled, notes=[*settled.notes, f"The costs of coalitions are proven only to a gap of {worst:.2g}."]
        )
    return settled


def fairness(results: Results, rule: str | None = None, **options: Any) -> Fairness:
    """Settle a finished run as `settle` does, and measure how the bills fall. It needs the baseline `alone`."""
    require_alone(as_results(results), "measuring fairness")
    settled = settle(results, rule, **options)
    return _measured(results, _checked(results, options | {"rule": settled.rule}), settled)


def has_alone(results: Results) -> bool:
    """From the summary, since the scenario of loaded results may need a plugin."""
    return results.summary["alone_cost"] is not None


def require_alone(results: Results, purpose: str) -> None:
    if not has_alone(results):
        raise InputError(
            f"baselines: {purpose} needs the costs alone, which this run left out; "
            "expected a run with alone among its baselines"
        )


def as_billed(results: Results, summary: dict[str, Any]) -> Fairness:
    """The measures of the bills in a summary, without settling again."""
    keys, members = results.outline.keys.settlement, summary["members"]
    columns = {key: [member.get(key, 0.0) for member in members.values()] for key in ("bill", "alone", "from_plant")}
    method = summary.get("settlement", {}).get("method", "as metered")
    return _measured(results, keys, Settled(keys.rule, method, pd.DataFrame(columns, index=list(members)), [], {}))


def _measured(results: Results, keys: Settlement, settled: Settled) -> Fairness:
    keys = keys.model_copy(update={"group_by_meter": True, "weights": {}, "caps": {}})  # the measures count households
    scenario, run = results.outline, partial(finished_run, results, keys.model_dump())
    return Fairness(results.summary, results.parties, scenario.feeder, run, keys, settled)


def trades(results: Results) -> pd.DataFrame:
    """The kWh that each member (a row) supplied to each other (a column), shared out in proportion step by step."""
    run = finished_run(results)
    names = pd.Index(run.names)
    return pd.DataFrame(traded_kwh(run), index=names.rename("seller"), columns=names.rename("buyer"))


def settled_summary(results: Results) -> dict[str, Any]:
    """The summary of a run that has just ended, with the bills of its scenario's rule and how fair those are."""
    summary, keys = results.summary, results.outline.keys.settlement
    if keys.rule != "pool_price" or keys.owners:
        summary = with_bills(summary, settle(results))
    return summary | {"fairness": as_billed(results, summary).summary() if has_alone(results) else None}


def finished_run(results: Results, options: Mapping[str, Any] | None = None) -> FinishedRun:
    """The run as a rule sees it."""
    scenario, keys = as_results(results).outline, _checked(results, options or {})
    players, gap = form_players(results.parties, keys), keys.gap or scenario.keys.market.gap
    pools = line_ups(results, results.parties) if _may_have_outsiders(results) else None
    totals = pools.totals(results) if pools else {}
    if gap not in results.games:
        results.games[gap] = new = CoalitionGame(list(results.summary["members"]), lambda: results.problems, gap, pools)
        if has_alone(results) and gap == scenario.keys.market.gap:
            alone = households(results.summary)
            new.tell_groups(alone.of_member, alone.total(member_totals(results, "alone")))
            for number, own in enumerate(new.by_line_up):
                own.tell_groups(alone.of_member, alone.total(totals["alone"][number]))
    of_members = cast(CoalitionGame, results.games[gap])
    game = Game(players.names, lambda coalitions: of_members.costs(coalitions[:, players.of_member]))
    game.tell_groups(np.arange(game.size), of_members.known_groups(players.of_member))

    @cache
    def by_rule() -> Floats:
        each = np.arange(game.size)[:, None] == players.of_member
        return coalition_costs(results.problems, each, gap, pools, by_rule=True)[:-1]

    parts = pools and Parts(pools, totals, of_members.by_line_up, by_rule)
    members, seed = results.parties, scenario.keys.seed
    return FinishedRun(results, members, keys, seed, players, game, lambda: by_rule().sum(axis=0), parts)


def _may_have_outsiders(results: Results) -> bool:
    return bool(results.summary.get("outside") or results.outline.keys.market.membership)


def for_rule(keys: Mapping[str, Any], rule: str) -> dict[str, Any]:
    """The keys of `settlement` with another rule. The parameters of a user's rule would not suit another."""
    stay_behind = rule != keys["rule"] and not isinstance(RULES[keys["rule"]].source, str)
    return dict(keys) | {"rule": rule} | ({"parameters": None} if stay_behind else {})


def as_results(results: object) -> Results:
    if not isinstance(results, Results):
        raise InputError(f"expected the results of wattpool.run or wattpool.load_results, got {type(results).__name__}")
    return results


def _checked(results: Results, options: Mapping[str, Any]) -> Settlement:
    own = results.outline.keys.settlement
    given = for_rule(own.model_dump(), options.get("rule", own.rule)) | dict(options)
    problems: list[Problem]
    try:
        keys = Settlement.model_validate(given)
    except ValidationError as error:
        problems = [(("settlement", *place), text) for place, text in problems_of(error, Settlement, given)]
    else:
        scenario = results.outline.keys
        problems = [*settlement_problems(results.parties, keys), *rule_problems(scenario, keys.rule)]
        if keys.price_cap_per_kwh != own.price_cap_per_kwh:
            problems.append((("settlement", "price_cap_per_kwh"), "it acts as the run is metered; expected a new run"))
    if problems:
        raise InputError(*(f"{'.'.join(map(str, place))}: {text}" for place, text in problems))
    return keys
