"""What a sweep knows of the figures in its table: their titles, units and ranges."""

from collections.abc import Iterable
from math import inf
from typing import NamedTuple

from ...report.key_names import key_titles

MONEY, SHARE = "money", "share"
MOST_SIZES = 20


class Measure(NamedTuple):
    name: str
    unit: str = ""
    least: float = -inf
    most: float = inf


# In the order in which the report prefers them. Only what holds by definition is a bound: a saving or a loss can have
# either sign and exceed what it is a share of, and exports can earn more money or CO2 than imports cost.
REPORTED = {
    "total_cost": Measure("Total cost", MONEY),
    "capital": Measure("Investment", MONEY, 0),
    "payback_years": Measure("Payback", "years"),
    "adjusted_saving": Measure("Saving against acting alone", MONEY),
    "saving": Measure("Saving on the bills, without stores and unserved demand", MONEY),
    "saving_share": Measure("Saving as a share of the costs alone", SHARE),
    "fairness.gini_saving": Measure("Gini index of the savings", "", 0, 1),
    "fairness.worse_off": Measure("Number of players worse off than alone", "", 0),
    "mean_saving.pv.with": Measure("Mean saving with PV", MONEY),
    "mean_saving.pv.without": Measure("Mean saving without PV", MONEY),
    "loss_share": Measure("Loss against the pool, as a share of the turnover", SHARE),
    "strategy.gain": Measure("Gain of the strategic members", MONEY),
    "equilibrium.most_gain": Measure("Largest gain from deviating alone", MONEY, 0),
    "preference_cost": Measure("Cost of the members' preferences", MONEY),
    "trade_fees": Measure("Fees on bilateral trades", MONEY, 0),
    "peak_import_kw": Measure("Peak import", "kW", 0),
    "import_kwh": Measure("Import", "kWh", 0),
    "export_kwh": Measure("Export", "kWh", 0),
    "traded_kwh": Measure("Energy traded locally", "kWh", 0),
    "curtailed_kwh": Measure("Curtailed energy", "kWh", 0),
    "unserved_kwh": Measure("Unserved energy", "kWh", 0),
    "self_sufficiency": Measure("Self-sufficiency", SHARE, 0, 1),
    "co2_kg": Measure("CO2", "kg"),
}
_OTHERS = {
    "alone_cost": Measure("Cost of acting alone", MONEY),
    "rule_based_cost": Measure("Cost under simple rules", MONEY),
    "strategy.others_loss": Measure("Loss of the members that are not strategic", MONEY),
    "fairness.least_saving": Measure("Least saving of a player", MONEY),
    "self_consumption": Measure("Self-consumption", SHARE, 0, 1),
    "peak_export_kw": Measure("Peak export", "kW", 0),
    "generation_kwh": Measure("Generation", "kWh", 0),
    "imbalance_kwh": Measure("Imbalance", "kWh", 0),
    "rule_based_unserved_kwh": Measure("Unserved energy under simple rules", "kWh", 0),
    "gap": Measure("Largest gap of a plan", SHARE, 0),
    "alone_gap": Measure("Largest gap of a plan alone", SHARE, 0),
    "bill_error": Measure("Estimated error of a bill", MONEY, 0),
    "clearings": Measure("Number of plans", "", 0),
    "clearings_out_of_rounds": Measure("Number of plans that ran out of rounds", "", 0),
    "feeder.loss_kwh": Measure("Losses in the feeder", "kWh", 0),
    "feeder.islanded_steps": Measure("Number of steps with an island", "", 0),
    "feeder.highest_line_loading": Measure("Highest loading of a line", SHARE, 0),
    "feeder.highest_transformer_loading": Measure("Highest loading of a transformer", SHARE, 0),
} | {
    f"fairness.{index.lower()}_{column}": Measure(f"{index} index of the {words}", "", 0, 1)
    for index in ("Gini", "Jain")
    for column, words in (("saving", "savings"), ("saving_per_kwh", "savings per kWh"), ("bill", "bills"))
}


def measure(figure: str) -> Measure:
    if known := REPORTED.get(figure) or _OTHERS.get(figure):
        return known
    if figure.startswith("sizes."):
        member, _, device = figure.removeprefix("sizes.").rpartition(".")
        return Measure(f"Size of {device} at {member}", "", 0)
    is_money = figure.startswith("mean_saving.") or figure.endswith(("_cost", "fees"))
    return Measure(key_titles([figure])[figure], MONEY * is_money)


def reported(columns: Iterable[str]) -> list[str]:
    columns = list(columns)
    sizes = [name for name in columns if name.startswith("sizes.")]
    return [*(name for name in REPORTED if name in columns), *sizes[:MOST_SIZES]]
