"""Eißler (2019): what 25 households build. The source prints no results, so ours are checked by a year's run."""

from typing import Any

from ..sizing.study import size
from .table import Table

SCENARIO = "eissler"
CASES: dict[str, dict[str, Any]] = {
    "all options": {},
    "no fuel cell": {"sizing.offered.household.fuel_cell": None},
}


def tables() -> list[Table]:
    designs = {case: size(SCENARIO, changes | {"sizing.milp_seconds": 600}) for case, changes in CASES.items()}
    costs, sizes = [], []
    for case, design in designs.items():
        summary, check, built = design.summary, design.summary["check"], design.sizes.groupby("device")["size"].sum()
        annual = (summary[key] for key in ("total_cost", "alone_cost", "status_quo_cost", "operating_cost"))
        costs.append((case, *annual, check["operating_cost"], check["error"]))
        sizes.append((case, *map(built.get, ("pv", "fuel_cell", "large_battery", "small_battery")), summary["gap"]))
    money = ("Total", "Without trading", "Status quo", "Operating, estimated", "Operating, run for a year")
    formats = dict.fromkeys(money, ",.0f") | {"Error": "+.1%", "Proven gap": ".3%"}
    formats |= dict.fromkeys(("Large batteries", "Small batteries"), ".0f")
    columns = ("Case", "PV (kW)", "Fuel cells (kW)", "Large batteries", "Small batteries", "Proven gap")
    return [
        Table("Annual cost in euros", ("Case", *money, "Error"), costs, formats),
        Table("What the 25 homes build in all", columns, sizes, formats),
    ]
