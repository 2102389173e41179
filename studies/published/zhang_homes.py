"""Zhang (2013), chapter 3, example 1: 30 homes with appliances and shared plant."""

from typing import Any

from ...simulation.model import CommunityModel
from .table import Table

SCENARIO = "zhang-homes"
CASES = ("RME", "RMO", "RmE", "RmO", "PME", "PMO", "PmE", "PmO")
# By day, in the order of the cases: tables 3-6, 3-3 and 3-9 of the thesis.
PUBLISHED = {
    "summer": (99, 87, 82, 69, 131, 109, 106, 75),
    "winter": (154, 137, 142, 123, 186, 157, 165, 127),
    "winter, wider windows": (None, 129, None, 117, None, 150, None, 119),
}
# The thesis's own MILP, solved on HiGHS from its printed inputs.
RECOMPUTED = {
    "summer": (100.5972, 86.8143, 83.5023, 68.7237, 133.2072, 108.5735, 107.7790, 74.8336),
    "winter": (170.3340, 143.2914, 155.0363, 124.5684, 202.9440, 162.97, 179.2339, 130.1329),
    "winter, wider windows": (None, 133.9752, None, 117.4476, None, 155.46, None, 122.2413),
}
# Two hours later, but no later than the end of the day.
WIDER_FINISH = {
    "dishwasher": "19:00", "washer": "14:00", "dryer": "20:00", "hob": "11:00", "oven": "21:00", "microwave": "11:00",
    "lighting": "02:00", "laptop": "02:00", "desktop": "02:00", "vacuum": "19:00",
}  # fmt: skip


def changes(day: str, case: str) -> dict[str, Any]:
    """What `--set` changes for a case."""
    price, plant, starts = list(case)
    changed: dict[str, Any] = {}
    if day.startswith("winter"):
        changed["tariff.import_per_kwh.column"] = "price_winter_gbp_per_kwh"
        changed["members.*.devices.heat_demand.heat_kw.column"] = "heat_winter_kw"
    if day.endswith("wider windows"):
        changed |= {f"members.*.devices.{name}.latest_finish": time for name, time in WIDER_FINISH.items()}
    if price == "R":
        changed["tariff.peak"] = None
    if plant == "M":
        changed |= {f"members.plant.devices.{device}": None for device in ("chp", "wind", "battery", "heat_store")}
    if starts == "E":
        changed["members.*.devices.appliance.flexible"] = False
    return changed


def table(day: str) -> Table:
    rows = []
    for case, published, recomputed in zip(CASES, PUBLISHED[day], RECOMPUTED[day], strict=True):
        if recomputed is not None:
            summary = CommunityModel(SCENARIO, changes(day, case)).results().summary
            cost = summary["total_cost"]
            rows.append((case, published, recomputed, cost, cost / recomputed - 1, summary["gap"]))
    columns = ("Case", "Published", "Recomputed", "Pool", "Against recomputed", "Proven gap")
    formats = {"Published": ".0f", "Against recomputed": "+.2%", "Proven gap": ".2%"}
    return Table(f"Cost of the day in pounds: {day}", columns, rows, formats)


def tables() -> list[Table]:
    return [table(day) for day in PUBLISHED]
