"""Zhang (2013), chapter 2: the design of five sites, at least cost and by Nash bargaining."""

from typing import Any

from ...scenarios.loading import find_scenario
from ...scenarios.yaml_text import load_yaml
from ..sizing.design import Design
from ..sizing.study import size
from .table import Table

SCENARIO = "zhang-design"
SITES = ("school", "hotel", "restaurant", "office", "residential")
# Each pair has the thesis's figure, and that of its own MILP solved on HiGHS from its printed inputs.
TOTALS = {
    "status quo": (55296, 55287.77),
    "least cost": (45675, 45660.32),
    "heat dumping": (41842, 41832.06),
    "heat ratio from efficiency": (45736, 45740.60),
    "peak charge, status quo": (64074, 64087.19),
    "peak charge, least cost": (None, 46572.87),
    "peak charge, least cost, one-way stores": (None, 47141.24),
    "peak charge, Nash": (47492, 47514.45),
}
SAVINGS = {
    "Nash": ((613, 664, 593, 667, 549), (613.5, 663.8, 593.4, 666.6, 563.4)),
    "peak charge, Nash": ((1557, 1682, 1724, 923, 1586), (1624, 1624, 1624, 954, 1624)),
}
SIZES = {
    "chp": ((16, 16, 0, 0, 8.0), (16, 16, 0, 0, 7.67)),
    "boiler": ((8.5, 32, 2.5, 2.8, 48.7), (8.5, 32, 2.5, 2.8, 49.54)),
    "heat_store": ((0, 108.6, 0, 0, 50.1), (0, 108.57, 0, 0, 43.01)),
}
PEAK_CAPS = (11135, 14751, 13013, 3336, 12729)
PEAK_BANDS = (5, 5, None, None, 3)


def changes(case: str) -> dict[str, Any]:
    """What `--set` changes for a case."""
    members = load_yaml(find_scenario(SCENARIO)).data["members"]
    bands = members[0]["devices"][2]["invest"]["bands"]
    changed: dict[str, Any] = {}
    if case == "heat dumping":
        dump = {"type": "heat_dump", "heat_kw": 200}
        changed |= {f"members.{member['name']}.devices": [*member["devices"], dump] for member in members}
    if case == "heat ratio from efficiency":
        for number, band in enumerate(bands):
            changed[f"members.*.devices.chp.invest.bands.{number}.set.heat_to_power"] = (
                0.8 / band["set"]["efficiency"] - 1
            )
    if "peak" in case:
        changed["tariff.peak"] = {"threshold_kw": 5, "extra_per_kwh": 0.07, "applies_to": "member"}
        changed["sizing.trading"] = "pairs"
    if "Nash" in case:
        changed |= {"sizing.trading": "pairs", "sizing.objective": "nash"}
    if "one-way" in case or case == "peak charge, Nash":
        changed["sizing.one_way_stores"] = True
    if case == "peak charge, Nash":
        changed["sizing.bargain"] = {"caps": dict(zip(SITES, PEAK_CAPS, strict=True))}
        for site, band in zip(SITES, PEAK_BANDS, strict=True):
            chp = f"members.{site}.devices.chp"
            changed |= (
                {f"{chp}.invest.bands": [bands[band - 1]], f"{chp}.invest.required": True} if band else {chp: None}
            )
    return changed


def solve(case: str) -> Design:
    return size(SCENARIO, changes(case) | {"sizing.milp_seconds": 600})


def tables() -> list[Table]:
    designs = {case: solve(case) for case in dict.fromkeys([*TOTALS, *SAVINGS]) if "status quo" not in case}
    totals = []
    for case, (published, recomputed) in TOTALS.items():
        summary = designs[case.replace("status quo", "least cost")].summary
        cost, gap = (
            (summary["status_quo_cost"], None) if "status quo" in case else (summary["total_cost"], summary["gap"])
        )
        totals.append((case, published, recomputed, cost, cost / recomputed - 1, gap))
    savings = [
        (f"{case}: {site}", published, recomputed, row.cap - row.cost)
        for case, figures in SAVINGS.items()
        for site, published, recomputed, row in zip(SITES, *figures, designs[case].members.itertuples(), strict=True)
    ]
    built = designs["least cost"].sizes.set_index(["member", "device"])["size"]
    sizes = [
        (f"{site}: {device}", published, recomputed, built[site, device])
        for device, figures in SIZES.items()
        for site, published, recomputed in zip(SITES, *figures, strict=True)
    ]
    columns, logs = ("Published", "Recomputed", "Ours"), designs["Nash"].summary["bargain"]["sum_of_logs"]
    formats = {
        "Published": ",.0f",
        "Recomputed": ",.2f",
        "Ours": ",.2f",
        "Against recomputed": "+z.3%",
        "Proven gap": ".3%",
    }
    return [
        Table("Annual cost in pounds", ("Case", *columns, "Against recomputed", "Proven gap"), totals, formats),
        Table(
            "Savings on the caps, in pounds a year",
            ("Case and site", *columns),
            savings,
            {"Published": ",.0f", "Recomputed": ",.1f", "Ours": ",.1f"},
            f"The sum of the logarithms in the case Nash is {logs:.4f} (published 32.10, recomputed 32.1239).",
        ),
        Table("Sizes at least cost, in kW or kWh", ("Site and device", *columns), sizes, {"Published": ".1f"}),
    ]
