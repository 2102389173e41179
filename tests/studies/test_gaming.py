"""The search for manipulation, on cases that are solved by hand."""

import json
import runpy
from pathlib import Path

import numpy as np
import pytest
import yaml
from support.by_hand import battery, load, member, pv, scenario

import wattpool
from wattpool.cli import main
from wattpool.studies.gaming.groups import Group
from wattpool.studies.gaming.search import best_of, search
from wattpool.studies.gaming.trials import Trial

SMALL_DISTRICT = {"population.households": 8, "time.duration": "2d", "time.step": "1h", "market.gap": 1e-4}


def evening(*stores, **blocks):
    """Once the stores offer less than the home's 2 kW, they sell at 0.50 what they bought at 0.10."""
    sellers = [member(name, battery(4, 0, 4, discharge_kw=3)) for name in stores or ["store"]]
    return scenario(2, *sellers, member("home", load([0, 2])), buy=[0.1, 0.5], sell=0.0, **blocks)


def lying(given, found):
    lie = {"behaviour": "strategic", "withheld_share": found.withheld_share, "cost_factor": found.cost_factor}
    return wattpool.run(given, {f"members.{name}.{key}": own for name in found.members for key, own in lie.items()})


def test_withholding_is_found_just_past_the_jump():
    found = wattpool.manipulate(evening())
    assert (found.members, found.cost_factor) == (["store"], 1)
    assert 1 / 3 < found.withheld_share < 0.35
    assert 0.76 <= found.gain <= 0.8
    assert (found.others_loss, found.saving, found.gain_share) == pytest.approx((0.8, 0.8, found.gain / 0.8), abs=1e-4)
    assert found.trials["stage"].value_counts().to_dict() == {"search": 24, "check": 2}
    assert found.runs == 29
    assert "Skipped, with nothing that withheld_share or cost_factor acts on: home." in found.notes
    strategy = lying(evening(), found).summary["strategy"]
    assert (found.gain, found.others_loss) == pytest.approx((strategy["gain"], strategy["others_loss"]), abs=1e-6)


def test_a_buyer_gains_by_understating_its_value():
    """Its value of 0.25 prices the roof's 2 kWh. Stated at a fifth, that meets the export price: 2 x 0.20."""
    buyer = member("buyer", {"type": "curtailable_load", "power_kw": 3, "value_per_kwh": 0.25})
    found = wattpool.manipulate(scenario(1, member("roof", pv(2)), buyer), members=["buyer"], runs=16)
    assert 0.38 <= found.gain <= 0.4001
    assert (found.withheld_share, found.cost_factor) == (0, pytest.approx(0.2, rel=0.2))
    assert "withheld_share acts on no device of the group, so it was not varied." in found.notes


def test_a_group_gains_where_no_single_member_does():
    single = wattpool.manipulate(evening("a", "b"), runs=4)
    assert (single.members, single.gain, single.withheld_share) == ([], 0, 0)
    assert set(single.trials["members"]) == {"a", "b"}
    assert "No lie that was tried for a, b changed anyone's cost by more than the noise." in single.notes
    both = wattpool.manipulate(evening("a", "b"), members=["a", "b"], runs=14)
    assert 0.76 <= both.gain <= 0.8
    assert both.withheld_share == pytest.approx(2 / 3, abs=0.02)


@pytest.mark.parametrize("jump", [0.03, 0.21, 0.49, 0.58, 0.77, 0.86])
def test_a_jump_is_found_wherever_it_is(jump):
    def attempt(lie):
        pays = lie.withheld_share > jump
        return Trial(lie, (1 - lie.withheld_share) * pays, (1 - jump) * pays, 1e-6, 1)

    best = best_of(search([Group(("a",), ("a",), (1, 1))], attempt, 24, 1e-6))
    assert best.gain >= 0.95 * (1 - jump)
    assert best.lie.cost_factor == 1


@pytest.mark.parametrize("cliff", [1.8, 2.5, 5, 40])
def test_a_markup_is_found_below_the_cliff_where_sales_end(cliff):
    def attempt(lie):
        return Trial(lie, (lie.cost_factor - 1) * (lie.cost_factor < cliff), min(lie.cost_factor, cliff) - 1, 1e-6, 1)

    assert best_of(search([Group(("a",), ("a",), (0, 1))], attempt, 24, 1e-6)).gain >= 0.95 * (cliff - 1)


def test_two_lies_that_pay_only_together_are_found():
    def attempt(lie):
        return Trial(lie, float(lie.withheld_share > 0.4 and lie.cost_factor > 4), 0, 1e-6, 1)

    assert best_of(search([Group(("a",), ("a",), (1, 1))], attempt, 24, 1e-6)).gain == 1


def test_the_gain_is_on_the_final_bills():
    """With the saving shared equally, the 0.20 that withholding half wastes costs each of the two 0.10."""
    found = wattpool.manipulate(evening(settlement={"rule": "equal"}), runs=1)
    assert found.trials.loc[0, ["withheld_share", "gain", "others_loss"]].tolist() == pytest.approx(
        [0.5, -0.1, 0.1], abs=1e-4
    )
    assert (found.gain, found.notes[-1]) == (0, "No trial gained anything.")


def test_strategic_members_are_the_group_with_all_behind_their_meter():
    given = evening()
    given["members"][0] |= {"behaviour": "strategic", "withheld_share": 0.9}
    given["members"].append(member("lamp", load([0, 1.75]), home="store"))
    found = wattpool.manipulate(given, runs=1)
    assert found.trials.loc[0, "members"] == "store, lamp"
    assert found.trials.loc[0, "gain"] == pytest.approx(-0.6, abs=1e-4)  # the grid set the price already
    assert "are made truthful for the reference" in found.notes[0]
    assert "also holds lamp" in found.notes[1]


def test_those_who_cannot_lie_get_a_note():
    found = wattpool.manipulate(evening(), {"members.store.behaviour": "rule_based"}, members=["store", "home"])
    assert (found.gain, found.runs, len(found.trials)) == (0, 1, 0)
    assert "acts on anything of store, home" in found.notes[0]
    assert "follow rules or stay outside" in found.notes[1]
    assert "says nothing about the market" in found.notes[-1]


def test_households_beyond_the_budget_are_named():
    found = wattpool.manipulate(evening("a", "b"), {"members.b.devices.battery.charge_kw": 5}, runs=2)
    assert found.trials["members"].tolist() == ["b", "b"]
    assert "More runs are needed to try these households, which have less to misstate: a." in found.notes


def test_luck_is_no_gain(registries):
    @wattpool.register_rule("lottery")
    class Lottery(wattpool.SettlementRule):
        """Any change of the plan draws anew, and no lie is better than another."""

        def split(self, run):
            prize = np.random.default_rng([run.seed, round(1e3 * run.fed_in_kwh[0])]).normal()
            return np.array([-prize, run.total_cost + prize])

    found = wattpool.manipulate(evening(settlement={"rule": "lottery"}), runs=6, checks=4)
    assert found.trials.query("stage == 'search'")["gain"].max() > 0.1
    assert (found.gain, found.members, found.runs) == (0, [], 1 + 6 + 8)
    assert "That is no gain beyond the noise" in found.notes[-1]


@pytest.mark.long
def test_a_real_gain_shows_through_luck(registries):
    @wattpool.register_rule("jitter")
    class Jitter(wattpool.SettlementRule):
        def split(self, run):
            prize = np.random.default_rng([run.seed, round(1e3 * run.fed_in_kwh[0])]).normal(scale=0.03)
            return run.pool_bills + np.array([-prize, prize])

    found = wattpool.manipulate(evening(settlement={"rule": "jitter"}))
    assert found.gain == pytest.approx(1.2 * (1 - found.withheld_share), abs=2 * found.noise)
    assert 0.005 < found.noise < 0.1 < found.gain


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"members": ["stor"]}, "unknown member 'stor'; did you mean 'store'"),
        ({"members": "store"}, "members: expected a list"),
        ({"members": []}, "members: expected a list"),
        ({"runs": 0}, "runs: expected a whole number of at least 1, got 0"),
        ({"checks": 1}, "checks: expected a whole number of at least 2"),
        ({"seeds": 1.5}, "seeds: expected a whole number"),
        ({"markets": ["adm"]}, "unknown market 'adm'"),
        ({"markets": "admm"}, "markets: expected a list"),
        ({"households": [0]}, "households: expected a whole number"),
        ({"households": [5]}, "households: expected a scenario with a population"),
    ],
)
def test_bad_input_is_refused_by_name(options, message):
    with pytest.raises(wattpool.InputError, match=message):
        wattpool.manipulability(evening(), **options)


def test_a_pool_with_a_commitment_can_be_searched():
    """In truth the store sells 3 kWh at 0.20. Offering half, it sells 1.5 at 0.50. Either costs it 0.10 a kWh."""
    commitment = {"short_per_kwh": 0.6, "long_per_kwh": 0, "every": "2h"}
    changes = {"commitment": commitment, "tariff.export_per_kwh": [0, 0.2]}
    found = wattpool.manipulate(evening(), changes, runs=2, checks=2)
    assert (found.withheld_share, found.gain) == pytest.approx((0.5, 1.5 * 0.4 - 3 * 0.1), abs=1e-3)


@pytest.mark.long
def test_every_market_keeps_the_settlement_rule():
    found = wattpool.manipulability(evening(settlement={"rule": "equal"}), markets=["admm", "central"], runs=1)
    assert found.table["gain"].to_dict() == {("admm", 2): 0, ("central", 2): 0}  # at the pool price they gain 0.60


def test_the_command_prints_a_table_or_json(tmp_path, capsys):
    path = tmp_path / "evening.yaml"
    path.write_text(yaml.safe_dump(evening("st\x1bore")))
    assert main(["manipulate", str(path), "--runs", "1"]) == 0
    assert "admm 2 st\\x1bore 0.5 1 0.600 75.0% 0.800" in " ".join(capsys.readouterr().out.split())
    assert main(["manipulate", str(path), "--runs", "1", "--markets", "alone", "--seeds", "2", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert [(row["seed"], row["gain_share"]) for row in printed["searches"]] == [(0, None), (1, None)]
    assert (printed["table"][0]["seeds"], printed["table"][0]["gamed"]) == (2, 0)
    assert main(["manipulate", str(path), "--members", "nobody"]) == 2


@pytest.mark.long
@pytest.mark.parametrize("more", [{}, {"control.horizon": "48h", "control.replan": "24h"}])
def test_a_drawn_community_agrees_with_a_plain_run(more):
    given = wattpool.load_scenario("district", SMALL_DISTRICT | more)
    found = wattpool.manipulate(given, runs=16)

    class Liar(wattpool.Member):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.behaviour, self.withheld_share, self.cost_factor = "strategic", found.withheld_share, found.cost_factor

    strategy = wattpool.run(given, classes=dict.fromkeys(found.members, Liar)).summary["strategy"]
    assert (found.gain, found.others_loss) == pytest.approx((strategy["gain"], strategy["others_loss"]), abs=1e-6)


@pytest.mark.long
def test_the_table_goes_by_market_and_size():
    options = {"markets": ["admm", "pay_as_bid"], "households": [2, 4], "seeds": 2, "runs": 2}
    found = wattpool.manipulability("district", SMALL_DISTRICT | {"market.gap": 0.01}, **options)
    assert found.table.index.tolist() == [("admm", 2), ("admm", 4), ("pay_as_bid", 2), ("pay_as_bid", 4)]
    assert found.searches.loc["admm", "saving"].nunique() == 4


@pytest.mark.long
def test_the_worked_study_ranks_the_pool_above_a_naive_auction():
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "rank_markets.py"))
    table = example["ranking"](example["study"](2, 0, ["uniform_auction, truthful", "admm"]))
    assert table.index.tolist() == ["admm", "uniform_auction, truthful"]
    assert table["Efficiency"]["admm"] == "100.0% ± 0.0% (1)"
