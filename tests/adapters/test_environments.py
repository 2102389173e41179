"""The environments keep their libraries' rules, pay the real bill, and show nothing that a member could not know."""

from pathlib import Path
from runpy import run_path

import numpy as np
import pytest
from pytest import approx
from support.by_hand import battery, car, load, member, pv, scenario

import wattpool

gymnasium = pytest.importorskip("gymnasium", reason="needs the extra wattpool[environments]")
pytest.importorskip("pettingzoo", reason="needs the extra wattpool[environments]")

from wattpool.adapters.environments import CommunityEnv, MemberEnv  # noqa: E402

long = pytest.mark.long
BUY = [0.2, 0.25, 0.21, 0.3, 0.4, 0.35]
STEERS = {"member": "sunny", "devices": ["battery"]}
AUCTION = {"market": {"mechanism": "uniform_auction"}, "control.replan": "2h"}
DRAWN = {
    "time.duration": "4h", "time.step": "1h", "time.start": "2024-06-03 10:00", "grid": None, "baselines": [],
    "population": {"households": 3, "pv_share": 1, "battery_share": 1}, "market.run_bound": "never",
}  # fmt: skip


def street():
    return scenario(
        6,
        member("sunny", pv([0, 4, 5, 1, 0, 0]), load(0.5), battery(6, 1, 3, charge_efficiency=0.9, wear_per_kwh=0.01)),
        member("flat", load([1, 1, 2, 2, 3, 1]), battery(2, 0, 1)),
        buy=BUY,
        fee=0.02,
        format=2,
        baselines=[],
    )


def play(env, actions=None, **reset):
    """The observations by name, the first included, and the rewards. By default the actions are random."""
    seen, rewards, done, rng = [env.reset(**{"seed": 0} | reset)[0]], [], False, np.random.default_rng(1)
    while not done:
        action = rng.uniform(-1, 1, env.action_space.shape) if actions is None else actions[len(rewards)]
        observation, reward, done, truncated, _ = env.step(action)
        assert observation in env.observation_space and not truncated
        seen.append(observation)
        rewards.append(reward)
    return dict(zip(env.observation_names, np.transpose(seen), strict=True)), np.array(rewards)


@pytest.mark.parametrize(
    ("changes", "role"),
    [({}, {"devices": ["battery"]}), pytest.param({"market.mechanism": "uniform_auction"}, {"bids": True}, marks=long)],
    ids=["steers", "bids"],
)
def test_gymnasiums_own_check(changes, role):
    from gymnasium.utils.env_checker import check_env

    name, starts = "wattpool.adapters.environments:wattpool/Member-v0", ["2024-06-03 10:00", "2024-06-04 12:00"]
    env = gymnasium.make(name, scenario="district", set=DRAWN | changes, member="home-1", starts=starts, **role)
    check_env(env.unwrapped)


@long
@pytest.mark.parametrize("bids", [False, True])
def test_pettingzoos_own_checks(bids):
    from pettingzoo.test import parallel_api_test, parallel_seed_test

    role = (
        {"bidders": ["home-1", "home-3"]} if bids else {"devices": {"home-1": ["battery"], "home-2": ["pv", "battery"]}}
    )

    def make():
        return CommunityEnv("district", DRAWN | (AUCTION if bids else {}), **role)

    parallel_api_test(make())
    parallel_seed_test(make)


def test_steering_is_a_run_with_those_orders_and_each_reward_is_that_steps_bill():
    shares = [0.5, 1, 0, -0.2, -1, -1]

    class Ordering(wattpool.Member):
        def step(self):
            self.set_power("battery", 3 * shares[self.time.hour])

    seen, rewards = play(MemberEnv(street(), **STEERS), np.reshape(shares, (-1, 1)))
    plain = wattpool.run(street(), classes={"sunny": Ordering})
    steps, stored = plain.table("members", member="sunny"), plain.devices.query("member=='sunny' & device=='battery'")
    # The rent of all steps is known only at the metering.
    assert -rewards[:-1] == approx((steps["bill"] + steps["rent"]).to_numpy()[:-1], abs=1e-9)
    assert -rewards.sum() == approx(plain.bills.loc["sunny", "bill"], abs=1e-12)
    assert seen["price_per_kwh[-1]"] == approx([0, *steps["price_per_kwh"]])
    assert seen["meter_kw[-1]"] == approx([0, *steps["power_kw"]])
    assert seen["unsteered_kw[-1]"] == approx([0, 0.5, -3.5, -4.5, -0.5, 0.5, 0.5])
    assert seen["battery.state"] == approx([1, *stored["state"]])
    assert seen["battery.power_kw[-1]"] == approx([0, *stored["power_kw"]])
    assert seen["import_per_kwh[1]"] == approx([*BUY[1:], 0.35, 0.35])
    assert seen["day_sin"] == approx(np.sin(np.arange(7) / 24 * 2 * np.pi), abs=1e-6)
    assert seen["remaining_share"] == approx(np.arange(6, -1, -1) / 6)
    assert not seen["weekend"].any()


@pytest.mark.parametrize(
    "changes",
    [
        {"control.replan": "4h", "tariff.capacity_per_kw": 2},
        *(
            pytest.param(changes, marks=long)
            for changes in (
                AUCTION,
                {"settlement.rule": "shapley", "baselines": ["alone"]},
                {"sharing": {"rule": "pro_rata", "price_per_kwh": 0.15}},
                {"grid": {"import_limit_kw": 3, "export_limit_kw": 2}},
                {"forecasts": {"pv": "noise", "prices": "noise"}, "control.replan": "2h"},
                {"members.sunny.devices.battery.ageing": {"model": "rainflow", "replacement_per_kwh": 300}},
                {"members.sunny.home": "flat"},
            )
        ),
    ],
    ids=str,
)
def test_rewards_add_up_to_the_bill(changes):
    _, rewards = play(env := MemberEnv(street(), changes, **STEERS))
    assert -rewards.sum() == approx(env.results().bills.loc["sunny", "bill"], abs=1e-12)


def test_bids_are_shaded_by_the_actions_and_the_least_is_truthful():
    env = CommunityEnv(street(), AUCTION, bidders=["flat", "sunny"])
    plain = wattpool.run(street(), AUCTION)

    def bills(flat, sunny):
        env.reset(seed=0)
        rewards = [env.step({"sunny": sunny, "flat": flat})[1] for _ in range(3)]
        assert not env.agents
        paid = {name: -sum(turn[name] for turn in rewards) for name in ("sunny", "flat")}
        assert paid == approx(env.results().bills["bill"].to_dict(), abs=1e-12)
        return paid

    truthful = bills([-1] * 4, [-1] * 4)
    assert truthful == approx(plain.bills["bill"].to_dict())
    assert bills([-1] * 4, [-1, 0, -1, 0.5])["sunny"] < truthful["sunny"] - 0.01
    asks = env.results().table("orders").query("member == 'sunny' & side == 'sell'")
    hour = asks["time"].dt.hour.to_numpy()
    assert {0, 1} == set(hour % 2)
    assert asks["price_per_kwh"].to_numpy() == approx(
        0.05 + np.where(hour % 2, 0.75, 0.5) * (np.take(BUY, hour) - 0.05)
    )


@long
@pytest.mark.parametrize("bidder", ["zip", "adaptive"])
def test_a_learner_takes_a_bidders_place_in_a_continuous_auction(bidder):
    changes = AUCTION | {"market.mechanism": "continuous_auction", "members.flat.bidder": "zip"}
    env = MemberEnv(street(), changes | {"members.sunny.bidder": bidder}, member="sunny", bids=True)
    seen, rewards = play(env, -np.ones((3, 4)))
    plain = wattpool.run(street(), changes)
    assert -rewards.sum() == approx(plain.bills.loc["sunny", "bill"])
    sold_kw = seen["bought_kw[-2]"].clip(max=0).sum() + seen["bought_kw[-1]"].clip(max=0).sum()
    assert -sold_kw == approx(plain.table("trades").query("seller == 'sunny'")["power_kw"].sum()) and sold_kw < 0


@pytest.mark.parametrize(
    ("changes", "role"),
    [({}, STEERS), pytest.param(AUCTION, {"member": "sunny", "bids": True}, marks=long)],
    ids=["steers", "bids"],
)
def test_observations_do_not_depend_on_what_is_still_to_come(changes, role):
    blind = changes | {"forecasts": dict.fromkeys(("load", "pv", "prices"), "persistence"), "control.replan": "2h"}
    other = {
        "members.sunny.devices.pv.power_kw": [0, 4, 5, 1, 3, 3],
        "members.flat.devices.load.power_kw": [1, 1, 2, 2, 0, 0],
        "tariff.import_per_kwh": [*BUY[:4], 0.1, 0.4],
    }
    first, second = (np.array([*play(MemberEnv(street(), own, **role))[0].values()]) for own in (blind, blind | other))
    before_step_4 = 3 if changes else 5
    assert (first[:, :before_step_4] == second[:, :before_step_4]).all()
    assert (first[:, before_step_4] != second[:, before_step_4]).any()


@long
def test_a_seed_decides_the_community_the_day_and_all_later_episodes():
    starts = [f"2024-06-{day:02} 10:00" for day in range(1, 29)]
    env = MemberEnv("district", DRAWN, member="home-1", devices=["battery"], starts=starts)
    rewards = [play(env, seed=seed)[1].tolist() for seed in (1, None, 2, 1, None)]
    assert rewards[:2] == rewards[3:]
    assert len(set(map(tuple, rewards))) == 3
    changes = env.reset(seed=5)[1]["set"]
    assert changes["seed"] == 5 and changes["time.start"] in starts
    assert play(env, seed=6, options={"set": changes})[1].tolist() == play(env, seed=5)[1].tolist()


def test_a_car_that_is_left_empty_can_be_penalised():
    trip = car(10, 0, 5, plugged=[1, 0, 1], driving_kw=[0, 4, 0])
    given = scenario(3, member("car", trip), baselines=[])
    for penalise in (False, True):
        env = MemberEnv(given, member="car", devices=["ev_battery"], penalise_shortfalls=penalise)
        seen, rewards = play(env, np.zeros((3, 1)))
        summary = env.results().summary
        assert summary["unserved_kwh"] == approx(4) and summary["shortfall_cost"] > 4 * 0.3
        assert rewards.sum() == approx(-penalise * summary["shortfall_cost"])
    assert seen["ev_battery.connected"].tolist() == [1, 0, 1, 1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (STEERS | {"member": "suny"}, "learner 'suny': no such member; did you mean 'sunny'"),
        (STEERS | {"devices": ["batery"]}, "learner 'sunny': no device 'batery'; did you mean 'battery'"),
        (STEERS | {"devices": "battery"}, "expected a list of its devices' names, each once, got 'battery'"),
        (STEERS | {"bids": True}, "either devices or bids=True, got both"),
        (STEERS | {"starts": "2024-06-01"}, "starts: expected a list"),
        (STEERS | {"ahead_steps": 0}, "ahead_steps: expected a whole number of at least 1, got 0"),
        ({"member": "sunny", "bids": True}, "market.mechanism: expected an auction for learners to bid in, got admm"),
        ({"member": "sunny", "bids": True, "set": AUCTION | {"members.sunny.home": "flat"}}, "it is behind 'flat'"),
    ],
)
def test_a_wrong_learner_is_refused_at_once(arguments, message):
    with pytest.raises(wattpool.InputError, match=message):
        MemberEnv(street(), **arguments)


def test_calls_out_of_turn_and_bad_actions_are_refused():
    env = CommunityEnv(street(), devices={"sunny": ["battery"]})
    with pytest.raises(wattpool.InputError, match=r"expected a call of reset\(\)"):
        env.step({"sunny": [0]})
    env.reset()
    with pytest.raises(wattpool.InputError, match=r"learner 'sunny', step 0 .*array of 1 finite numbers, got NaN"):
        env.step({"sunny": [np.nan]})
    with pytest.raises(wattpool.InputError, match=r"one for each of \['sunny'\], got actions for \['flat'\]"):
        env.step({"flat": [0]})
    with pytest.raises(wattpool.InputError, match="needs a finished episode"):
        env.results()
    assert env.step({"sunny": [0]})[4]["sunny"]["steps_done"] == 1


@long
def test_the_examples_learner_beats_an_idle_battery_and_nothing_beats_hindsight():
    example = run_path(str(Path(__file__).parents[2] / "examples" / "train_battery.py"))
    table = example["score"](example["train"](episodes=200), example["HELD_OUT_DAYS"][1::8])
    assert table.loc["learner", "bill"] < table.loc["idle", "bill"] - 1
    assert table["community"].idxmin() == "hindsight"
