"""Comparing settlement rules on one run, and markets on one community."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ..common.errors import InputError, suggest
from ..market.contracts.allocation import SHARING_RULES
from ..market.fairness.measuring import Fairness
from ..market.mechanisms import MECHANISMS
from ..market.settlement.players import settlement_problems
from ..market.settlement.rules import RULES
from ..market.settlement.settlement_keys import Settlement
from ..scenarios.behaviours import rule_problems
from ..scenarios.loading import Source, as_scenario
from ..scenarios.overrides import override
from ..scenarios.schema import Scenario
from ..simulation.afterwards import fairness, finished_run, for_rule, require_alone
from ..simulation.model import CommunityModel
from ..simulation.results import Results, load_results
from ..simulation.saving.storage import SUMMARY_FILE, holds_a_run
from .comparison import Comparison, claim_folder, write
from .default_rules import default_rules
from .legal_rules import needs_a_run, notes_on, under_rule
from .markets import OPTIMAL, scored, store_notes, under


def compare(
    source: Results | Scenario | Source,
    set: Mapping[str, Any] | None = None,
    *,
    rules: Sequence[str] | None = None,
    markets: Sequence[str] | None = None,
    leaving: bool = True,
    out: str | Path | None = None,
    progress: Callable[[str], None] | None = None,
) -> Comparison:
    """Put settlement rules and markets side by side, for a scenario, a finished run or its folder.

    Without `rules` and `markets`, that is every rule that fits and is not slow, and for a scenario every such market.
    A sharing rule among `rules` takes a run of its own, as does `pool_price` if the scenario has a sharing block.
    `leaving` searches for the coalition that would leave under each rule, which takes most of the time. On a large run
    it does so only for rules that are named. `progress` is told what comes next.

    It needs the baseline `alone`: a scenario gets it added, and a finished run must have it.
    """
    check_choice(rules, markets)
    finished, scenario, options = _opened(source, set)
    tell, notes = progress or (lambda doing: None), list[str]()
    if rules is None and markets is None:
        rules, quick_search, notes = default_rules(scenario, Settlement.model_validate(options))
        leaving, markets = leaving and quick_search, [] if finished else _possible_markets(scenario, notes)
    rules, markets = list(dict.fromkeys(rules or ())), markets or ()
    _check_rules(scenario, options, [rule for rule in rules if rule in RULES])
    planned_anew = {rule: under_rule(scenario, rule) for rule in rules if needs_a_run(scenario, rule)}
    notes += notes_on(scenario, rules)
    own = scenario.keys.market.mechanism
    optimum = [own if own in OPTIMAL else OPTIMAL[0]] if markets else []
    variants = {name: under(scenario, name) for name in (*optimum, *markets)}
    if out is not None:
        claim_folder(Path(out))

    def simulate(variant: Scenario) -> Results:
        tell(f"Simulating {variant.keys.market.mechanism}")
        return CommunityModel(variant).results()

    results = finished or simulate(under(scenario, own))
    measured, rows = {}, {}
    for rule in rules:
        tell(f"Settling by {rule}")
        run = CommunityModel(planned_anew[rule]).results() if rule in planned_anew else results
        measured[rule] = fairness(run, **for_rule(options, rule if rule in RULES else "pool_price"))
        notes += [f"Under {rule}: {warning}" for warning in run.summary["warnings"] if rule in planned_anew]
    for rule, measures in measured.items():
        if leaving:
            tell(f"Looking for a coalition that would leave under {rule}")
        rows[rule] = _rule_row(measures, leaving)
        notes += [f"Under {rule}: {note}" for note in measures.settled.notes]

    summaries: dict[str, dict[str, Any]] = {}
    for name, variant in variants.items():
        is_scored = name == own and "cost_adjustment" in results.summary  # stored results may lack it
        run = results if is_scored else simulate(_with_baselines(variant, ["alone"]))
        own_rule = for_rule(options, variant.keys.settlement.rule)
        summaries[name] = run.summary | {"fairness": fairness(run, **own_rule).indices}
        notes += [f"Under {name}: {warning}" for warning in run.summary["warnings"] if name != own]
    notes += [f"Under {own}: {warning}" for warning in results.summary["warnings"]]
    if markets and scenario.keys.market.objective != "cost":
        notes.append(
            f"Plans minimise {scenario.keys.market.objective}, so another market may cost less than the first."
        )

    scores, best = scored(summaries), next(iter(summaries.values()), results.summary)
    comparison = Comparison(
        results,
        pd.DataFrame.from_dict(rows, orient="index").rename_axis("rule"),
        scores,
        _stacked({rule: measures.players for rule, measures in measured.items()}),
        _stacked({rule: measures.groups for rule, measures in measured.items()}),
        best.get("stored_value_per_kwh") or 0.0,
        list(dict.fromkeys(notes + store_notes(scores))),
    )
    if out is not None:
        from .comparison_report import comparison_report

        write(comparison, Path(out), comparison_report)
    return comparison


def is_results_folder(source: object) -> bool:
    with suppress(OSError):  # reading it as a scenario reports that
        if isinstance(source, str | Path):
            return holds_a_run(Path(source)) or (Path(source) / SUMMARY_FILE).is_file()
    return False


def check_changes_of_results(keys: Iterable[str]) -> None:
    if others := [key for key in keys if key.split(".")[0] != "settlement"]:
        remedy = "expected keys of settlement; to change others, compare its resolved-scenario.yaml"
        raise InputError(f"cannot set {', '.join(others)} on a finished run: {remedy}")


def _opened(source: Any, changes: Mapping[str, Any] | None) -> tuple[Results | None, Scenario, dict[str, Any]]:
    """The finished run if it is one, its scenario, and the keys of `settlement`."""
    if is_results_folder(source):
        source = load_results(source)
    if not isinstance(source, Results):
        scenario = as_scenario(source, changes)
        if "alone" not in scenario.keys.baselines:
            scenario = _with_baselines(scenario, ["alone", *scenario.keys.baselines])
        return None, scenario, scenario.keys.settlement.model_dump()
    require_alone(source, "a comparison")
    check_changes_of_results(changes or {})
    given = {"settlement": source.scenario.keys.settlement.model_dump()}
    for key, value in (changes or {}).items():
        given = override(given, key, value)
    if not isinstance(block := given.get("settlement", {}), dict):
        raise InputError(f"settlement: expected a block of keys, got {block!r}")
    defaults = Settlement().model_dump()
    return source, source.scenario, finished_run(source, defaults | block).keys.model_dump()


def _with_baselines(scenario: Scenario, baselines: list[str]) -> Scenario:
    return replace(scenario, keys=scenario.keys.model_copy(update={"baselines": baselines}))


def _possible_markets(scenario: Scenario, notes: list[str]) -> list[str]:
    """The optimum is added in any case, and one way to find it is enough."""
    markets, own = [], scenario.keys.market.mechanism
    for name in (name for name, entry in MECHANISMS.items() if name not in OPTIMAL and (name == own or not entry.slow)):
        try:
            markets.append(under(scenario, name).keys.market.mechanism)
        except InputError as error:
            notes += [f"Left out {problem}." for problem in error.problems]
    return markets


def check_choice(rules: Sequence[str] | None, markets: Sequence[str] | None) -> None:
    problems = []
    for noun, names, known in (("rule", rules, [*RULES, *SHARING_RULES]), ("market", markets, list(MECHANISMS))):
        if isinstance(names, str):
            problems.append(f"{noun}s: expected a list of names, such as [{names!r}]")
        else:
            problems += [
                f"unknown {noun} {name!r}; {suggest(name, known)}" for name in names or () if name not in known
            ]
    if not rules and not markets and (rules, markets) != (None, None):
        problems.append("expected at least one rule or market to compare")
    if problems:
        raise InputError(*problems)


def _check_rules(scenario: Scenario, options: dict[str, Any], rules: list[str]) -> None:
    """Before anything is simulated."""
    each = (scenario.keys.settlement.model_copy(update=for_rule(options, rule)) for rule in rules)
    found = [problem for rule in rules for problem in rule_problems(scenario.keys, rule)]
    found += [problem for keys in each for problem in settlement_problems(scenario.keys.members, keys)]
    if problems := [f"{'.'.join(map(str, place))}: {text}" for place, text in found]:
        raise InputError(*dict.fromkeys(problems))


def _rule_row(measures: Fairness, leaving: bool) -> dict[str, Any]:
    row = {
        "method": measures.settled.method,
        "total_cost": float(measures.settled.bills["bill"].sum()),
    } | measures.indices
    if leaving:
        row |= {f"leaving_{key}": value for key, value in measures.leaving._asdict().items()}
    return row


def _stacked(tables: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return pd.concat(tables, names=["rule"]) if tables else pd.DataFrame(index=pd.Index([], name="rule", dtype=str))
