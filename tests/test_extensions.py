"""Users' agents, bidders, mechanisms and rules: named in a scenario, loaded as plug-ins, and sent to workers."""

import ast
import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from support.audit import audit
from support.by_hand import load, member, pv, scenario
from support.communities import random_community

import wattpool
from wattpool import InputError
from wattpool.cli import main
from wattpool.scenarios.loading import TEMPLATE

EXAMPLES = Path(__file__).parents[1] / "examples"
STREET = EXAMPLES / "street.yaml"
CHOSEN = {
    "agent": {"members.sunny.agent": "thrifty"},
    "bidder": {"members.sunny.bidder": "haggler", "market.mechanism": "pay_as_bid"},
    "mechanism": {"market.mechanism": "posted_price", "time.duration": "1d"},
    "rule": {"settlement.rule": "by_energy"},
}
PARAMETER = {
    "agent": ("members.sunny.parameters.battery_kw", [0.5, 2]),
    "bidder": ("members.sunny.parameters.pace", [0, 0.3]),
    "mechanism": ("market.parameters.rounds", [1, 5]),
    "rule": ("settlement.parameters.equal_share", [0, 1]),
}
pytestmark = pytest.mark.usefixtures("registries")


def plugin(kind):
    return EXAMPLES / f"own_{kind}.py"


def options(kind):
    return ["--plugin", str(plugin(kind)), *(f"--set={key}={value}" for key, value in CHOSEN[kind].items())]


@pytest.mark.parametrize("kind", CHOSEN)
def test_an_example_is_short_and_uses_only_public_names(kind):
    text = plugin(kind).read_text(encoding="utf-8")
    nodes = list(ast.walk(ast.parse(text)))
    assert len(text.splitlines()) <= 35
    assert {alias.name for node in nodes if isinstance(node, ast.Import | ast.ImportFrom) for alias in node.names} <= {
        "numpy",
        "wattpool",
    }
    used = {
        node.attr for node in nodes if isinstance(node, ast.Attribute) and getattr(node.value, "id", "") == "wattpool"
    }
    assert used <= set(wattpool.__all__)


@pytest.mark.parametrize("kind", CHOSEN)
def test_run_needs_the_plugin_and_its_resolved_scenario_repeats_the_run(kind, tmp_path, capsys):
    assert main(["run", str(STREET), *options(kind)[2:], "--out", str(tmp_path)]) == 2
    assert "needs --plugin FILE" in capsys.readouterr().err
    assert main(["run", str(STREET), *options(kind), "--out", str(tmp_path), "--json"]) == 0
    bills = [own["bill"] for own in json.loads(capsys.readouterr().out)["members"].values()]
    assert wattpool.run(tmp_path / "resolved-scenario.yaml").bills["bill"].tolist() == bills
    without = {key: value for key, value in CHOSEN[kind].items() if value in ("pay_as_bid", "1d")}
    assert wattpool.run(STREET, without).bills["bill"].tolist() != pytest.approx(bills, rel=1e-6)


def test_compare_sets_them_beside_the_built_in_ones():
    wattpool.load_plugins(*map(plugin, CHOSEN))
    changes = CHOSEN["agent"] | {"members.flat.bidder": "haggler", "time.duration": "1d"}
    compared = wattpool.compare(STREET, changes, rules=["shapley", "by_energy"], markets=["posted_price", "pay_as_bid"])
    assert list(compared.rules.index) == ["shapley", "by_energy"]
    assert compared.markets["efficiency"]["posted_price"] > compared.markets["efficiency"]["pay_as_bid"] > 0


def test_the_compare_command_knows_the_names_in_its_plugins(tmp_path, capsys):
    named = ["--plugin", str(plugin("rule")), "--rules", "by_energy", "--no-leaving"]
    assert main(["compare", str(STREET), *named, "--out", str(tmp_path), "--json"]) == 0
    assert list(json.loads(capsys.readouterr().out)["rules"]) == ["by_energy"]


@pytest.mark.long
@pytest.mark.parametrize("kind", CHOSEN)
def test_a_sweep_varies_their_parameters_on_workers(kind, tmp_path):
    wattpool.load_plugins(plugin(kind))
    key, values = PARAMETER[kind]
    swept = wattpool.sweep(STREET, {key: values}, set=CHOSEN[kind], out=tmp_path, workers=2)
    here = [wattpool.run(STREET, CHOSEN[kind] | {key: value}).bills["bill"].tolist() for value in values]
    assert swept.table["status"].tolist() == ["ok", "ok"]
    assert swept.members["bill"].tolist() == [*here[0], *here[1]]
    assert here[0] != here[1]


@pytest.mark.long
def test_classes_of_a_script_or_a_notebook_reach_the_workers_too(tmp_path):
    @wattpool.register_rule("first_pays")
    class FirstPays(wattpool.SettlementRule):
        def split(self, run):
            return [run.total_cost, 0, 0]

    @wattpool.register_agent("idle")
    class Idle(wattpool.Member):
        def step(self):
            self.set_power("battery", 0)

    changes = {"settlement.rule": "first_pays", "members.sunny.agent": "idle"}
    swept = wattpool.sweep(STREET, {"seed": [1]}, set=changes, out=tmp_path, workers=1)
    assert swept.members["bill"].tolist() == [wattpool.run(STREET, changes).summary["total_cost"], 0, 0]


@pytest.mark.parametrize(
    ("kind", "key", "value", "message"),
    [
        (
            "agent",
            "members.sunny.parameters.battery_kW",
            1,
            "unknown parameter 'battery_kW'; did you mean 'battery_kw'",
        ),
        ("bidder", "members.sunny.parameters.pace", "fast", "parameter 'pace': input should be a valid number"),
        ("mechanism", "market.parameters.rounds", 1.5, "parameter 'rounds'"),
        ("rule", "settlement.parameters.share", 1, "unknown parameter 'share'"),
    ],
)
def test_a_bad_parameter_is_refused(kind, key, value, message):
    wattpool.load_plugins(plugin(kind))
    with pytest.raises(InputError, match=message):
        wattpool.load_scenario(STREET, CHOSEN[kind] | {key: value})


def test_a_population_deals_out_agents_and_bidders_with_their_parameters():
    wattpool.load_plugins(plugin("agent"), plugin("bidder"))
    shares = {"agent_shares": {"thrifty": 0.5}, "bidder_shares": {"haggler": 0.3}, "households": 20}
    changes = {f"population.{key}": value for key, value in shares.items()}
    model = wattpool.CommunityModel("district", changes | {"population.parameters": {"battery_kw": 1, "pace": 0.5}})
    thrifty = [own for own in model.members if type(own).__name__ == "Thrifty"]
    assert 9 <= len(thrifty) <= 11
    assert {(own.kind, own.battery_kw) for own in thrifty} == {("household", 1.0)}


@pytest.mark.parametrize(
    ("register", "base"),
    [
        ("register_agent", "Member"),
        ("register_bidder", "Bidder"),
        ("register_mechanism", "Mechanism"),
        ("register_rule", "SettlementRule"),
    ],
)
def test_only_the_right_base_class_can_be_registered(register, base):
    with pytest.raises(InputError, match=f"expected a subclass of wattpool.{base}"):
        getattr(wattpool, register)("own")(dict)


def test_a_built_in_name_and_a_missing_method_are_refused():
    with pytest.raises(InputError, match="'admm' is built in"):
        wattpool.register_mechanism("admm")
    with pytest.raises(InputError, match="expected a method bid"):
        wattpool.register_bidder("mute")(type("Mute", (wattpool.Bidder,), {}))


def trade(**blocks):
    return scenario(2, member("roof", pv([3, 0]), bidder="own"), member("flat", load(2)), **blocks)


def test_a_bidder_sets_its_price_and_hears_what_came_of_it():
    heard = []

    @wattpool.register_bidder("own")
    class Asker(wattpool.Bidder):
        def bid(self, block):
            return 0.2

        def learn(self, block, fill):
            heard.append((self.name, block, fill))

    results = wattpool.run(trade(mechanism="uniform_auction"))
    ((name, block, fill),) = heard
    assert (name, block.time, block.side) == ("roof", results.community["time"][0], "sell")
    assert block[2:6] == pytest.approx((3, 0.05, 0.3, 0.05))
    assert fill == pytest.approx((0.2, 2, 0.25, 0.25))
    assert results.bills["bill"].tolist() == pytest.approx([-2 * 0.25 - 0.05, 2 * 0.25 + 2 * 0.3])


@pytest.mark.parametrize(("bid", "message"), [(lambda *_: np.nan, "got NaN"), (lambda *_: 1 / 0, "ZeroDivisionError")])
def test_a_bad_bid_names_the_member_and_the_step(bid, message):
    wattpool.register_bidder("own")(type("Bad", (wattpool.Bidder,), {"bid": bid}))
    with pytest.raises(InputError, match=f"the bidder of member 'roof', step 0 .*{message}"):
        wattpool.run(trade(mechanism="pay_as_bid"))


def test_a_mechanisms_plan_is_held_to_the_limits_and_scored_against_the_pool():
    @wattpool.register_mechanism("flat")
    class Flat(wattpool.Mechanism):
        def clear(self, market):
            assert (market.meters, market.import_limit_kw.tolist()) == (["roof", "shop"], [1])
            return 0.1

    shop = member("shop", {"type": "curtailable_load", "power_kw": 5, "value_per_kwh": 0.2})
    results = wattpool.run(scenario(1, member("roof", pv(2)), shop, mechanism="flat", grid={"import_limit_kw": 1}))
    # At 0.1 the shop wants all 5 kW and gets 3. The pool would not have imported the third at 0.3.
    assert results.members["power_kw"].tolist() == pytest.approx([-2, 3])
    assert results.members["price_per_kwh"].tolist() == [0.1, 0.1]
    assert results.bills["bill"].sum() == pytest.approx(0.3 + 2 * 0.2)
    assert results.clearings["loss"][0] == pytest.approx(0.1, abs=1e-5)


def test_a_dataclass_gets_its_parameter_and_its_price_outlasts_a_forecast():
    @wattpool.register_mechanism("fixed")
    @dataclass
    class Fixed(wattpool.Mechanism):
        price: float = 0.15

        def clear(self, market):
            return self.price

    changes = {"market.mechanism": "fixed", "market.parameters.price": 0.25, "forecasts.load": "persistence"}
    assert set(wattpool.run(STREET, changes).community["pool_price_per_kwh"]) == {0.25}


def test_the_example_mechanism_nears_the_pool_and_copes_with_heat_networks():
    wattpool.load_plugins(plugin("mechanism"))
    results = wattpool.run(TEMPLATE, CHOSEN["mechanism"] | {"time.step": "2h", "grid": None})
    assert results.summary["loss_share"] < 0.02
    assert results.bills["bill"].sum() == pytest.approx(results.summary["total_cost"])
    assert results.summary["unserved_kwh"] == 0


def test_a_mechanism_keeps_the_physics_of_a_community_with_limits():
    wattpool.load_plugins(plugin("mechanism"))
    given = random_community(3, homes=3, clock=(60, 6), money=1) | {"market": {"mechanism": "posted_price"}}
    audit(given, results := wattpool.run(given))
    assert results.summary["loss_share"] > -0.001


@pytest.mark.parametrize(
    ("clear", "message"),
    [
        (lambda self, market: [0.1] * 3, "price for each of 2 steps, got 3 of them"),
        (lambda self, market: market.respond(0.1, rho=-1), "expected a rho of at least 0"),
        (lambda self, market: market.respond([[0.1]]), "as price a finite number"),
    ],
)
def test_a_bad_mechanism_names_itself_and_the_step(clear, message):
    wattpool.register_mechanism("bad")(type("Bad", (wattpool.Mechanism,), {"clear": clear}))
    with pytest.raises(InputError, match=f"mechanism Bad, the plan from step 0 .*{message}"):
        wattpool.run(scenario(2, member("flat", load(1)), mechanism="bad"))


@pytest.mark.parametrize(("bills", "message"), [([1, 1], "add up to 0.6, got 2"), ([0.6], "each of 2 members, got 1")])
def test_a_rule_must_cover_the_cost(bills, message):
    wattpool.register_rule("bad")(type("Bad", (wattpool.SettlementRule,), {"split": lambda self, run: bills}))
    with pytest.raises(InputError, match=f"settlement rule 'bad': .*{message}"):
        wattpool.settle(wattpool.run(scenario(1, member("a", load(1)), member("b", load(1)))), "bad")


def test_the_command_prints_the_users_traceback(tmp_path, capsys):
    source = "import wattpool\n@wattpool.register_agent('bad')\n"
    source += "class Bad(wattpool.Member):\n    def step(self):\n        1 / 0\n"
    (tmp_path / "bad.py").write_text(source)
    given = ["--plugin", str(tmp_path / "bad.py"), "--set", "members.flat.agent=bad", "--out", str(tmp_path / "run")]
    assert main(["run", str(STREET), *given]) == 2
    first, *trace = capsys.readouterr().err.splitlines()
    assert first == "error: member 'flat', step 0 (2024-06-03 00:00): step() raised ZeroDivisionError: division by zero"
    assert trace[:3] == [
        "Traceback (most recent call last):",
        f'  File "{tmp_path / "bad.py"}", line 5, in step',
        "    1 / 0",
    ]
