"""Two days of each country's bundled scenario show what is characteristic of its law."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import wattpool

COUNTRIES = ("austria", "czechia", "flanders", "france", "spain", "italy", "germany")


def two_days(country):
    """The statements by member, and the kWh drawn, fed in and received by step and member."""
    results = wattpool.run(country, {"time.duration": "2d", "baselines": []})
    steps = results.members.astype({"member": str}).pivot(index="time", columns="member")
    net, shared = (steps[column] * results.summary["step_h"] for column in ("power_kw", "shared_kw"))
    statements = results.statements.astype({"member": str}).set_index("member").sort_index()
    assert statements["shared_kwh"].sum() > 1
    return statements, net.clip(lower=0), (-net).clip(lower=0), shared.clip(lower=0)


def same(found, expected):
    return np.asarray(found) == approx(np.asarray(expected), abs=1e-6)


def pro_rata(drawn, fed):
    return drawn.mul((fed.sum(axis=1) / drawn.sum(axis=1)).clip(upper=1), axis=0).sum()


@pytest.mark.parametrize("country", COUNTRIES)
def test_it_covers_one_calendar_month(country):
    keys = wattpool.load_scenario(country).keys
    start = pd.Timestamp(keys.time.start)
    assert start.day == 1 and pd.Timestamp(keys.time.end) == start + pd.DateOffset(months=1)
    assert keys.time.timezone.startswith("Europe/") and keys.tariff.currency


def test_austria_shares_the_part_that_takes_part_at_a_reduced_fee():
    statements, drawn, fed, _ = two_days("austria")
    part = np.where(drawn.columns == "school-1", 0.5, 1)
    assert same(statements["shared_kwh"], pro_rata(drawn * part, fed * part))
    assert same(statements["sharing_fee"], (1 - 0.57) * 0.07 * statements["shared_kwh"])
    assert same(statements["network_fee"], 0.08 * (statements["drawn_kwh"] - statements["shared_kwh"]))


def test_czechia_shares_whole_quanta_and_spares_no_fee():
    statements, drawn, fed, received = two_days("czechia")
    assert same(statements["shared_kwh"], received.sum())
    # Offers are whole quanta. Simulated draws are not, so a home that is fully served gets its draw as it is.
    short = received.to_numpy()[(received > 0) & (received < drawn - 1e-6)]
    assert len(short) > 10 and same(short, short.round(2))
    first_offer = np.outer(fed["school-1"], [0.2, 0.2, 0.15, 0.15, 0.15, 0.15, 0])
    assert (received.to_numpy() > first_offer + 0.01).any(), "later rounds add to the first offer"
    assert same(statements["network_fee"] + statements["sharing_fee"], 2.8 * statements["drawn_kwh"])


def test_flanders_charges_for_a_least_capacity_and_leaves_nothing_unshared():
    statements, drawn, fed, _ = two_days("flanders")
    peak_kw = 4 * drawn.max()
    assert peak_kw.min() < 2.5 < peak_kw.max()
    assert statements["capacity"].to_numpy() == approx(40.4 / 12 * np.maximum(peak_kw, 2.5).to_numpy(), rel=1e-4)
    assert same(statements["shared_kwh"].sum(), np.minimum(drawn.sum(axis=1), fed.sum(axis=1)).sum())


def test_france_shares_pro_rata_and_spares_the_excise():
    statements, drawn, fed, _ = two_days("france")
    assert same(statements["shared_kwh"], pro_rata(drawn, fed))
    spared = 0.08 * statements["drawn_kwh"] - statements["network_fee"] - statements["sharing_fee"]
    assert same(spared, 0.03 * statements["shared_kwh"])


def test_spain_credits_unused_shares_up_to_the_cost_of_energy():
    statements, _, fed, _ = two_days("spain")
    homes = statements.drop("roof")
    keys = np.array([0.25, 0.2, 0.2, 0.15, 0.1, 0.1])
    assert same(homes["shared_kwh"] + homes["exported_kwh"], keys * fed["roof"].sum())
    uncovered = homes["supplier_energy"] + homes["export_credit"]
    assert uncovered.min() == approx(0, abs=1e-9) and uncovered.max() > 0.01
    assert same(statements.loc["roof", "bill"], 0)


def test_italy_pays_a_premium_by_the_hour_on_top_of_whole_bills():
    statements, drawn, fed, _ = two_days("italy")
    by_hour = np.minimum(*(kwh.sum(axis=1).resample("1h").sum() for kwh in (drawn, fed)))
    assert same(-statements["premium"].sum(), (120 + 10 + 10.57) / 1000 * by_hour.sum())
    assert same(statements["network_fee"], 0.07 * statements["drawn_kwh"])
    assert same(-statements["export_credit"], 0.08 * statements["fed_in_kwh"])


def test_germany_offers_equal_shares_free_of_fees():
    statements, drawn, fed, _ = two_days("germany")
    flats = statements.drop("roof")
    assert same(flats["shared_kwh"], drawn[flats.index].clip(upper=fed["roof"] / 6, axis=0).sum())
    assert same(flats["network_fee"] + flats["sharing_fee"], 0.15 * (flats["drawn_kwh"] - flats["shared_kwh"]))
    assert same(statements.loc["roof", "exported_kwh"], fed["roof"].sum() - flats["shared_kwh"].sum())
