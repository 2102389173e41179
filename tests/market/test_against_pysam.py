"""A year of monthly bills against those of NREL's System Advisor Model, whose inputs are written out separately."""

import numpy as np
import pytest

import wattpool

utility_rate = pytest.importorskip("PySAM.Utilityrate5")
pytestmark = pytest.mark.long

HOURS = 8760  # 2018 starts on a Monday, as SAM's year does, and UTC has no clock changes
DAYS = np.array([31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
CENT = 0.01
NO_LIMIT = 1e38
# SAM's `ur_metering_option`. Its option 0 carries kWh into the next month, which wattpool never does.
NET_METERING_IN_MONEY, NET_BILLING = 1, 2

TIME_OF_USE = {
    "by_clock": {"00:00": 0.14, "07:00": 0.22, "22:00": 0.14},
    "on": {
        "weekend": {"00:00": 0.14},
        "jun-sep weekdays": {"00:00": 0.14, "07:00": 0.22, "12:00": 0.37, "19:00": 0.22, "22:00": 0.14},
        "jun-sep weekend": {"00:00": 0.14, "10:00": 0.18, "20:00": 0.14},
    },
}
OUR_TERMS = {
    "time_of_use": {"import_per_kwh": TIME_OF_USE},
    "tiers": {"tiers": [{"above_kwh": 150, "extra_per_kwh": 0.04}, {"above_kwh": 400, "extra_per_kwh": 0.07}]},
    "demand": {"capacity_per_kw": 6.5},
    "standing": {"standing_per_day": 0.4},
    "net_billing": {"export_per_kwh": 0.06},
    "net_metering": {"export_per_kwh": 0.06, "net_metering": True},
}


@pytest.fixture(scope="module")
def home():
    """Load and PV in kW, sized for a surplus in summer and for the highest tier in winter."""
    rng, hour, day = np.random.default_rng(2018), np.arange(HOURS) % 24, np.arange(HOURS) // 24
    winter = np.cos(2 * np.pi * (day + 10) / 365)
    load_kw = rng.gamma(4, 0.17, HOURS) * (1 + 0.3 * winter) * (1 + 0.8 * ((hour >= 17) & (hour < 22)))
    sun = np.maximum(np.sin((hour - 5.5) / 13 * np.pi), 0) * (1 - 0.7 * winter)
    return load_kw, 3.2 * sun * rng.uniform(0.3, 1, 365)[day]


def our_statements(home, terms):
    tariff = {"import_per_kwh": 0.25}
    for term in terms:
        tariff |= OUR_TERMS[term]
    devices = [{"type": "load", "power_kw": home[0]}, {"type": "pv", "power_kw": home[1]}]
    scenario = {
        "format": 2,
        "time": {"start": "2018-01-01", "end": "2019-01-01", "step": "1h", "timezone": "UTC"},
        "tariff": tariff,
        "baselines": [],
        "members": [{"name": "home", "devices": devices}],
    }
    return wattpool.run(scenario).statements


def sam_outputs(home, terms, days_a_month=30):
    weekday, weekend, prices = np.ones((12, 24), dtype=int), np.ones((12, 24), dtype=int), [0.25]
    if "time_of_use" in terms:
        prices = [0.14, 0.22, 0.37, 0.18]
        weekday[:, 7:22], weekday[5:9, 12:19], weekend[5:9, 10:20] = 2, 3, 4
    tiers = [(150, 0), (400, 0.04), (NO_LIMIT, 0.11)] if "tiers" in terms else [(NO_LIMIT, 0)]
    sell = 0.06 if {"net_billing", "net_metering"} & set(terms) else 0

    model = utility_rate.new()
    model.Lifetime.assign({"analysis_period": 1, "inflation_rate": 0, "system_use_lifetime_output": 0})
    model.Load.assign({"load": home[0].tolist(), "load_escalation": [0]})
    model.SystemOutput.assign({"gen": home[1].tolist(), "degradation": [0]})
    model.ElectricityRates.assign(
        {
            "en_electricity_rates": 1,
            "rate_escalation": [0],
            "ur_metering_option": NET_METERING_IN_MONEY if "net_metering" in terms else NET_BILLING,
            "ur_monthly_fixed_charge": 0.4 * days_a_month if "standing" in terms else 0,
            "ur_ec_sched_weekday": weekday.tolist(),
            "ur_ec_sched_weekend": weekend.tolist(),
            # Period, tier, the tier's upper end, its unit (kWh a month), buy rate, sell rate.
            "ur_ec_tou_mat": [
                [period, tier, upto_kwh, 0, price + extra, sell]
                for period, price in enumerate(prices, 1)
                for tier, (upto_kwh, extra) in enumerate(tiers, 1)
            ],
            "ur_dc_enable": int("demand" in terms),
            "ur_dc_flat_mat": [[month, 1, NO_LIMIT, 6.5] for month in range(12)],
            "ur_dc_sched_weekday": [[1] * 24] * 12,
            "ur_dc_sched_weekend": [[1] * 24] * 12,
            "ur_dc_tou_mat": [[1, 1, NO_LIMIT, 0]],
        }
    )
    model.execute()
    return model.Outputs.export()


def sam_monthly(home, terms, output):
    """SAM's fixed charge is the same in every month, so each month comes from a run with the charge for its days."""
    runs = {days: sam_outputs(home, terms, days) for days in set(DAYS)}
    return np.array([runs[days][f"year1_{output}"][month] for month, days in enumerate(DAYS)])


def sam_surplus_kwh(home, terms):
    """By month, what is left after netting within each time-of-use period. A table's last cell is its total."""
    outputs = sam_outputs(home, terms)
    return np.array([outputs[f"surplus_w_sys_ec_{month}_tp"][-1][-1] for month in MONTHS])


@pytest.mark.parametrize(
    "terms",
    [
        ["time_of_use"],
        ["tiers"],
        ["demand"],
        ["standing"],
        ["net_billing"],
        ["time_of_use", "tiers", "demand", "standing", "net_billing"],
    ],
    ids="+".join,
)
def test_monthly_bills(home, terms):
    statements = our_statements(home, terms)
    assert statements["supplier_kwh"].min() < 400 < statements["supplier_kwh"].max()
    assert statements["bill"].to_numpy() == pytest.approx(
        sam_monthly(home, terms, "monthly_utility_bill_w_sys"), abs=CENT
    )


@pytest.mark.parametrize(
    "terms",
    [
        ["net_metering"],
        ["time_of_use", "net_metering"],
        ["tiers", "net_metering"],
        ["time_of_use", "tiers", "demand", "standing", "net_metering"],
    ],
    ids="+".join,
)
def test_monthly_bills_under_net_metering(home, terms):
    statements = our_statements(home, terms)
    bills, sam_bills = statements["bill"].to_numpy(), sam_monthly(home, terms, "monthly_utility_bill_w_sys")
    surplus_kwh = sam_surplus_kwh(home, terms)
    assert 0 < np.count_nonzero(surplus_kwh) < 12

    # SAM's energy charge cannot go negative: it carries the rest of a credit to later months, whereas wattpool pays
    # it at once. So the credit that SAM applied in a month is replaced by the one that its surplus earned there.
    applied = sam_monthly(home, terms, "nm_dollars_applied")
    assert bills == pytest.approx(sam_bills + applied - 0.06 * surplus_kwh, abs=CENT)

    # The other way round, carrying wattpool's credits forward gives SAM's bills as they stand.
    energy = statements[["supplier_energy", "tiers", "export_credit"]].sum(axis=1).to_numpy()
    carried, due = 0.0, []
    for amount in energy:
        due.append(max(amount - carried, 0))
        carried = max(carried - amount, 0)
    assert carried == 0, "no credit is left for SAM to settle at the end of the year"
    assert bills - energy + due == pytest.approx(sam_bills, abs=CENT)
