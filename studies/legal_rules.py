"""One community under another sharing rule, or in the pool. Such a rule changes the plans, so it takes a new run."""

from dataclasses import replace

from ..common.errors import InputError
from ..market.contracts.allocation import SHARING_RULES
from ..market.contracts.sharing_keys import Sharing
from ..scenarios.behaviours import behaviour_problems
from ..scenarios.schema import Scenario
from ..series.field import Series


def needs_a_run(scenario: Scenario, rule: str) -> bool:
    sharing = scenario.keys.sharing
    return rule != (sharing and sharing.rule) and (
        rule in SHARING_RULES or (rule == "pool_price" and sharing is not None)
    )


def under_rule(scenario: Scenario, rule: str) -> Scenario:
    """`pool_price` stands for no sharing block."""
    keys, tariff, sharing = scenario.keys, scenario.keys.tariff, None
    if rule != "pool_price":
        middle = Series((tariff.import_per_kwh.values + tariff.export_per_kwh.values) / 2)
        own = keys.sharing or Sharing(rule=rule).model_copy(
            update={"price_per_kwh": middle, "fee_per_kwh": tariff.network_fee_per_kwh}
        )
        sharing = own.model_copy(update={"rule": rule})
        if sharing.receiver_exports and (sharing.rounding[0] > 1 or sharing.virtual):
            raise InputError(f"{rule}: sharing.unused_share: receiver needs one round of keys that is not virtual")
    settlement = keys.settlement.model_copy(update={"rule": "pool_price", "parameters": None})
    market = keys.market.model_copy(update={"run_bound": "never"})
    keys = keys.model_copy(
        update={"sharing": sharing, "settlement": settlement, "market": market, "baselines": ["alone"]}
    )
    if problems := [
        f"{rule}: {'.'.join(map(str, place))}: {text}" for place, text in behaviour_problems(keys, scenario.axis)
    ]:
        raise InputError(*problems)
    return replace(scenario, keys=keys)


def notes_on(scenario: Scenario, rules: list[str]) -> list[str]:
    """What a reader must know about the rules that took a new run."""
    sharing, notes = scenario.keys.sharing, []
    if not (anew := [rule for rule in rules if needs_a_run(scenario, rule)]):
        return []
    notes.append(f"Planned and billed anew, each at a total cost of its own: {', '.join(anew)}.")
    if sharing is None:
        notes.append(
            "The scenario has no sharing block, so a shared kWh costs the middle of the import and export prices, "
            "and pays the whole network fee."
        )
    elif "pool_price" in anew:
        notes.append("pool_price is without the sharing block, and so without its reduced fee and its premium.")
    if (sharing is None or sharing.keys is None) and any(rule.endswith("keys") for rule in anew):
        notes.append("No keys are given, so the meters have equal ones.")
    return notes
