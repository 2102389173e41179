"""Notes on keys that the mechanism ignores, each held against what a run with and without the key gives."""

import json

import pandas as pd
import pytest
from support.by_hand import battery, load, member, power, pv, scenario

import wattpool
from wattpool.cli import main
from wattpool.market.mechanisms import MECHANISMS, MechanismEntry
from wattpool.scenarios.ignored import USES, ignored_notes
from wattpool.scenarios.loading import TEMPLATE, bundled_names
from wattpool.studies.markets import under

STREET = scenario(
    4,
    member("a", load([0, 2, 2, 1]), pv([5, 0, 0, 1]), battery(6, 2, 3, discharge_kw=3, wear_per_kwh=0.01)),
    member("b", load([1, 0.5, 0.5, 3]), pv([0, 2, 2, 0]), battery(2, 1, 1, discharge_kw=1, charge_efficiency=0.9)),
    member("c", load([1, 0.2, 0.3, 1])),
    buy=[0.2, 0.3, 0.25, 0.4],
    fee=0.02,
    market={},
)
AUCTIONS = ("uniform_auction", "pay_as_bid")
ALL = ("admm", "central", "alone", "rule_based", "lagrangian", *AUCTIONS, "posted")
PATHS = [{"of": "c.load.power_kw", "power_kw": kw} | path for kw, path in
         ((1, {}), (0.2, {"path": "low"}), (4, {"path": "high"}))]  # fmt: skip
FORECASTS = {"forecasts": {"load": {"method": "files", "given": PATHS}}}
FUTURES = {"forecasts.futures": [{"probability": 0.9, "load": "low"}, {"probability": 0.1, "load": "high"}]}
COMMITTED = FORECASTS | {"commitment": {"short_per_kwh": 0.6, "long_per_kwh": 0.01}}
SELF_RELIANCE = {"market.objective": "self_reliance"}
STRATEGIC = {"members.a.behaviour": "strategic", "members.a.withheld_share": 0.9}
NO_POSITION = ("alone", "rule_based", "lagrangian", "posted")
SHARING, PLAN_CONTRACTS = {"sharing": {"rule": "pro_rata"}}, ("admm", "central", "alone", "rule_based")
APART = "the costs alone and the costs of coalitions"


def but(*mechanisms):
    return [name for name in ALL if name not in mechanisms]


# The key as its note names it, what sets it, what else the scenario has, and the mechanisms that get the note.
NO_EFFECT = [
    ("control.terminal", {"control.terminal": "value"}, {}, ALL),
    ("control.battery_follows", {"control.battery_follows": "meter"}, {}, ALL),
    ("market.exact_bills", {"market.exact_bills": "never"}, SELF_RELIANCE, ALL),
    ("tariff.capacity_min_kw", {"tariff.capacity_min_kw": 9}, {}, ALL),
    ("sharing.keys", {"sharing.keys": {"a": 1}}, SHARING, PLAN_CONTRACTS),
    ("sharing.rounds", {"sharing.rounds": 3}, SHARING, PLAN_CONTRACTS),
    ("sharing.quantum_kwh", {"sharing.quantum_kwh": 1}, SHARING, PLAN_CONTRACTS),
    ("sharing.unused_share", {"sharing.unused_share": "receiver"}, SHARING, PLAN_CONTRACTS),
    ("sharing.givers_premium_share", {"sharing.givers_premium_share": 1}, SHARING, PLAN_CONTRACTS),
    ("sharing", SHARING, {"tariff.vat_share": 0.1}, ["alone"]),
    ("settlement.price_cap_per_kwh", {"settlement.price_cap_per_kwh": 0.01}, SHARING, PLAN_CONTRACTS),
    ("market.price_rounds", {"market.price_rounds": 2}, {}, but("lagrangian")),
    ("market.orders_per_session", {"market.orders_per_session": 1}, {}, ALL),
    ("market.peers", {"market.peers": {"fee_per_kwh": 1}}, {}, ALL),
    ("market.max_sweeps", {"market.max_sweeps": 1}, {}, ALL),
    ("market.milp_seconds", {"market.milp_seconds": 1e-6}, {}, but("central")),
    ("market.max_rounds", {"market.max_rounds": 1}, {"market.solver": "reference"}, ("central", "rule_based")),
    ("market.textbook", {"market.textbook": {}}, {}, but("admm", "alone")),
    ("market.money_weight", {"market.money_weight": 1}, {}, ALL),
    ("market.membership", {"market.membership": {"billing_period": "1h", "least_saving_per_day": 99}}, {}, ["alone"]),
    ("market.parameters", {"market.parameters": {"price": 0.1}}, {}, but("posted")),
    ("bidder (member 'a' and 2 more)", {"members.*.bidder": "zero_intelligence"}, {}, but(*AUCTIONS)),
    ("behaviour outside (member 'a')", {"members.a.behaviour": "outside"}, {}, ["alone"]),
    ("an event of type messages", {"events": [{"type": "messages", "lost_share": 0.5}]}, {},
     but("admm", "alone", "lagrangian")),
    ("commitment.risk_weight", {"commitment.risk_weight": 1}, COMMITTED | FUTURES, NO_POSITION),
    ("commitment.tail_share", {"commitment.tail_share": 1}, COMMITTED | FUTURES | {"commitment.risk_weight": 1},
     NO_POSITION),
    ("commitment.vss_and_evpi", {"commitment.vss_and_evpi": False}, COMMITTED | FUTURES, NO_POSITION),
    ("forecasts.futures", FUTURES, COMMITTED, NO_POSITION),
    ("forecasts.futures", FUTURES, FORECASTS, ALL),
    ("parameters (member 'a')", {"members.a.parameters": {"thrift": 1}}, {}, ALL),
    ("population.parameters", {"population.parameters": {"thrift": 1}}, {"population": {"households": 1}}, ALL),
    ("settlement.parameters", {"settlement.parameters": {"share": 1}}, {}, ALL),
]  # fmt: skip
ONLY_ON = [
    ("market.milp_seconds", {"market.milp_seconds": 9}, {"members.a.solver": "reference"}, but("central")),
    ("market.max_rounds", {"market.max_rounds": 1}, {}, ("central", "rule_based", "posted")),
    ("market.gap", {"market.gap": 0.5}, {}, ("rule_based", "posted")),
    ("market.solver", {"market.solver": "reference"}, {}, ("central", "rule_based", "posted")),
    ("market.solver", {"market.solver": "reference"}, {"market.textbook": {}}, but("lagrangian", *AUCTIONS)),
    ("solver (member 'a')", {"members.a.solver": "reference"}, {}, ("central", "rule_based", "posted")),
    ("market.objective", SELF_RELIANCE, {}, ["rule_based"]),
    ("market.money_weight", {"market.money_weight": 1}, SELF_RELIANCE, ["rule_based"]),
]


class Posted(wattpool.Mechanism):
    price: float = 0.2

    def clear(self, market):
        return self.price


@pytest.fixture(autouse=True)
def posted(monkeypatch):
    monkeypatch.setitem(MECHANISMS, "posted", MechanismEntry(Posted, scored=True))


def loaded(mechanism, changes):
    return wattpool.load_scenario(STREET, {"market.mechanism": mechanism} | changes)


def about(key, notes):
    return [note for note in notes if note.startswith(f"{key}:")]


def cases(table):
    """A note that holds under every mechanism has nothing to do with any, so one of them is run."""
    return [
        pytest.param(key, setting, rest, mechanism, id=f"{key}-{mechanism}")
        for key, setting, rest, mechanisms in table
        for mechanism in (mechanisms[:1] if mechanisms in (ALL, PLAN_CONTRACTS) else mechanisms)
    ]


def assert_same(one, other, tables, but_columns=()):
    for table in tables:
        frames = [results.table(table) for results in (one, other)]
        kept = [column for column in frames[0] if "seconds" not in column and column not in but_columns]
        pd.testing.assert_frame_equal(frames[0][kept], frames[1][kept], check_exact=True)


@pytest.mark.parametrize(
    ("key", "setting", "rest", "mechanisms", "effect"),
    [(*case, "no effect") for case in NO_EFFECT] + [(*case, "acts only on") for case in ONLY_ON],
)
def test_a_key_gets_one_note_under_just_the_mechanisms_that_ignore_it(key, setting, rest, mechanisms, effect):
    takes_no_bids = "commitment" in rest or "market.objective" in rest | setting
    possible = PLAN_CONTRACTS if "sharing" in rest | setting else but(*AUCTIONS) if takes_no_bids else ALL
    for mechanism in possible:
        notes = about(key, loaded(mechanism, rest | setting).notes)
        assert len(notes) <= 1
        assert any(effect in note for note in notes) == (mechanism in mechanisms), mechanism
        assert about(key, loaded(mechanism, rest).notes) == []


@pytest.mark.long
@pytest.mark.parametrize(("key", "setting", "rest", "mechanism"), cases(NO_EFFECT))
def test_no_effect_means_the_same_results(key, setting, rest, mechanism):
    without, given = (wattpool.run(loaded(mechanism, changes)) for changes in (rest, rest | setting))
    (note,) = about(key, given.summary["notes"])
    assert note.startswith(f"{key}: no effect ")
    assert_same(without, given, ("members", "devices", "community", "buses", "clearings", "commitments"))


@pytest.mark.long
@pytest.mark.parametrize(("key", "setting", "rest", "mechanism"), cases(ONLY_ON))
def test_a_key_that_acts_only_elsewhere_leaves_the_schedule_as_it_is(key, setting, rest, mechanism):
    without, given = (wattpool.run(loaded(mechanism, changes)) for changes in (rest, rest | setting))
    (note,) = about(key, given.summary["notes"])
    assert note.startswith(f"{key}: under {mechanism} it acts only on ")
    assert "the costs alone" in note
    assert_same(without, given, ["devices"])
    assert_same(without, given, ["members"], ["alone"])


@pytest.mark.parametrize("setting", [{"market.max_rounds": 1}, {"market.gap": 1e-9}, SELF_RELIANCE])
def test_such_a_key_does_act_on_the_costs_alone(setting):
    day = {"market.mechanism": "rule_based", "time.duration": "1d"}
    without, given = (wattpool.run(TEMPLATE, changes).summary for changes in (day, day | setting))
    assert given["alone_cost"] != without["alone_cost"]


@pytest.mark.parametrize(
    ("mechanism", "rest", "reach"),
    [
        ("central", {}, APART),
        ("central", {"baselines": []}, "the costs of coalitions"),
        ("central", {"members.a.behaviour": "outside"}, f"the plans of those outside the pool, {APART}"),
        ("posted", {}, f"the pool's scoring of each plan, {APART}"),
        ("posted", {"members.a.heat_network": "pipe"},
         f"the plans of heat networks, the pool's scoring of each plan, {APART}"),
    ],
)  # fmt: skip
def test_a_note_names_what_the_key_still_acts_on(mechanism, rest, reach):
    (note,) = loaded(mechanism, rest | {"market.max_rounds": 1}).notes
    assert f"it acts only on {reach};" in note


def test_a_strategic_member_under_simple_rules_moves_only_prices_and_fuelled_plant():
    without, given = (wattpool.run(loaded("rule_based", changes)) for changes in ({}, STRATEGIC))
    (note,) = about("behaviour strategic (member 'a')", given.summary["notes"])
    assert "acts only on the prices and the output of fuelled plant;" in note
    assert_same(without, given, ["devices"])
    assert given.members["price_per_kwh"].tolist() != without.members["price_per_kwh"].tolist()

    chp = {"type": "chp", "power_kw": 2, "efficiency": 0.3, "heat_to_power": 0, "fuel_per_kwh": 0.05}
    plant = {"members.a.devices": [chp]}
    without, given = (wattpool.run(loaded("rule_based", changes)) for changes in (plant, plant | STRATEGIC))
    assert power(given, "chp") == pytest.approx(0.1 * power(without, "chp"))


def test_a_strategic_member_needs_no_truthful_baseline():
    assert loaded("admm", STRATEGIC | {"baselines": ["alone"]}).notes == []


def test_every_row_has_a_case():
    scenarios = [loaded(names[0], rest | setting) for _, setting, rest, names in NO_EFFECT + ONLY_ON]
    notes = [note for each in [*scenarios, loaded("rule_based", STRATEGIC)] for note in each.notes]
    for use in USES:
        start = use.key.removeprefix("members.") + (" (member" if use.who else ":")
        assert any(note.startswith(start) and note.endswith(use.reason) for note in notes), use.key


@pytest.mark.parametrize("mechanism", ALL)
def test_defaults_that_are_written_out_get_no_note(mechanism, tmp_path):
    wattpool.run(loaded(mechanism, {"market.parameters": {}}), out=tmp_path)
    assert wattpool.load_scenario(tmp_path / "resolved-scenario.yaml").notes == []


@pytest.mark.parametrize("name", [TEMPLATE, *bundled_names()], ids=["template", *bundled_names()])
def test_no_bundled_scenario_gets_such_a_note(name):
    assert ignored_notes(wattpool.load_scenario(name).keys) == []


def test_another_market_gets_its_own_notes_and_keeps_the_others():
    late = {"events": [{"type": "outage", "start": "2030-01-01"}]}
    changes = late | {"market.price_rounds": 9, "market.textbook": {}, "settlement.parameters": {"share": 1}}
    for mechanism in ALL:
        assert sorted(under(loaded("admm", changes), mechanism).notes) == sorted(loaded(mechanism, changes).notes)


@pytest.mark.parametrize("command", ["check", "run"])
def test_the_commands_show_the_notes(command, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "street.yaml").write_text(json.dumps(STREET), encoding="utf-8")
    assert main([command, "street.yaml", "--set", "market.price_rounds=9"]) == 0
    assert "note: market.price_rounds: no effect under admm; " in capsys.readouterr().err
