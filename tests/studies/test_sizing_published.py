"""The bundled designs. Zhang's figures are those of the thesis's own MILP, solved from its printed inputs."""

import pytest

import wattpool
from wattpool.studies.published import zhang_design
from wattpool.studies.published.zhang_design import SAVINGS, SITES, SIZES, TOTALS


def test_zhang_status_quo():
    summary = wattpool.size(
        "zhang-design", {"members.*.devices.chp": None, "members.*.devices.heat_store": None}
    ).summary
    by_site = [summary["members"][site]["status_quo"] for site in SITES]
    assert by_site == pytest.approx([11771.39, 15186.61, 12010.46, 3323.82, 12995.50], abs=0.01)
    assert summary["status_quo_co2_kg"] == pytest.approx(237_400, rel=1e-3)


@pytest.mark.long
def test_zhang_least_cost():
    design = wattpool.size("zhang-design")
    assert design.summary["total_cost"] == pytest.approx(45660.32, rel=1e-5)
    built = design.sizes.set_index(["device", "member"])["size"]
    for device, (_, recomputed) in SIZES.items():
        assert [built[device, site] for site in SITES] == pytest.approx(recomputed, abs=0.01)
    assert wattpool.run(design.scenario).summary["unserved_kwh"] == pytest.approx(0, abs=0.05)


@pytest.mark.long
@pytest.mark.parametrize("case", ["heat dumping", "peak charge, least cost", "Nash", "peak charge, Nash"])
def test_zhang_variants(case):
    design = zhang_design.solve(case)
    if case in TOTALS:
        assert design.summary["total_cost"] == pytest.approx(TOTALS[case][1], rel=1e-4)
    if "peak" in case:
        assert design.summary["status_quo_cost"] == pytest.approx(TOTALS["peak charge, status quo"][1], abs=0.01)
    if case in SAVINGS:
        assert (design.members["cap"] - design.members["cost"]).tolist() == pytest.approx(SAVINGS[case][1], rel=1e-3)


@pytest.mark.long
def test_eissler_costs_what_was_estimated_when_run_for_a_year():
    summary = wattpool.size("eissler", {"sizing.milp_seconds": 600}).summary
    assert summary["check"]["hours"] == 8760
    assert abs(summary["check"]["error"]) < 0.05
    assert summary["check"]["unserved_kwh"] == 0
    assert summary["total_cost"] < summary["alone_cost"] < summary["status_quo_cost"]
