"""Learn to steer a home's battery, and score that on days and homes that training never saw.

The learner tries random actions, and fits their values in each hour by least squares (fitted Q-iteration). It needs
the extra `environments`, and a minute or two: python examples/train_battery.py
"""

from functools import partial

import numpy as np
import pandas as pd

import wattpool
from wattpool.adapters.environments import MemberEnv

HOME, CAPACITY_KWH, RATING_KW = "home-1", 8, 4
# Three made-up homes with PV and batteries, which each seed draws anew, beside a block of flats.
SCENARIO = {
    "format": 2,
    "time": {"start": "2024-04-01", "duration": "2d", "step": "1h", "timezone": "Europe/Berlin"},
    "tariff": {
        "import_per_kwh": {"by_clock": {"00:00": 0.18, "06:00": 0.26, "17:00": 0.38, "22:00": 0.18}},
        "export_per_kwh": 0.06,
    },
    "population": {
        "households": 3, "pv_share": 1, "battery_share": 1, "battery_kwh": CAPACITY_KWH, "water_heater_share": 0,
        "ev_share": 0,
    },
    "members": [
        {"name": "flats", "devices": [{"type": "load", "power_kw": {"by_clock": {"17:00": 12, "22:00": 4}}}]}
    ],
}  # fmt: skip
MONTHS = range(3, 11)
TRAINING_DAYS = [f"2024-{month:02}-{day:02}" for month in MONTHS for day in range(1, 15)]
HELD_OUT_DAYS = [f"2024-{month:02}-{day}" for month in MONTHS for day in (17, 20, 23)]
FIRST_HELD_OUT_SEED = 10_000
QUICK = {"baselines": [], "market.exact_bills": "never", "market.gap": 0.01}
ACTIONS = np.linspace(-1, 1, 17)


def make_env(changes=None, starts=None):
    return MemberEnv(SCENARIO, changes, member=HOME, devices=["battery"], starts=starts)


def hour_of(seen):
    return np.round(np.arctan2(seen["day_sin"], seen["day_cos"]) * 12 / np.pi).astype(int) % 24


def features(seen, power_kw):
    """Of the battery's level after this power, and of the last step's price and surplus."""
    power, level = power_kw / RATING_KW, (seen["battery.state"] + power_kw) / CAPACITY_KWH
    price, net = 5 * seen["price_per_kwh[-1]"], seen["unsteered_kw[-1]"] / RATING_KW
    context = [1, price, net, seen["weekend"]]
    columns = [own * other for own in (1, power, level) for other in context] + [abs(power), power**2, level**2]
    return np.stack(np.broadcast_arrays(*columns), axis=-1)


def values(weights, seen):
    """By action: what it is expected to earn from now on."""
    power_kw = np.clip(RATING_KW * ACTIONS[:, None], -seen["battery.state"], CAPACITY_KWH - seen["battery.state"])
    return (features(seen, power_kw) * weights[hour_of(seen)]).sum(axis=-1)


def greedy(weights, seen):
    return ACTIONS[values(weights, seen).argmax()]


def by_the_clock(seen):
    """Charge around noon, and discharge in the dearest hours."""
    return -0.4 if seen["import_per_kwh[0]"] > 0.3 else 0.4 if seen["day_cos"] < -0.8 else 0


RULES = {
    "idle": lambda seen: 0,
    "follow the last step's meter": lambda seen: -seen["unsteered_kw[-1]"] / RATING_KW,
    "by the clock": by_the_clock,
}


def play(env, policy, **reset):
    """Returns a row for each step: what was seen before it, what was seen after it, and the reward."""
    seen, done, steps = dict(zip(env.observation_names, env.reset(**reset)[0], strict=True)), False, []
    while not done:
        observation, reward, done, _, _ = env.step([policy(seen)])
        steps.append((seen, seen := dict(zip(env.observation_names, observation, strict=True)), reward))
    return steps


def fit(steps):
    """Go backward through the hours of the day, three times round."""
    before, after, reward = zip(*steps, strict=True)
    before, after, reward = pd.DataFrame(before), pd.DataFrame(after), np.array(reward)
    # An episode's last reward also settles the rent of all its steps.
    usable, known = after["remaining_share"] > 0, features(before, after["battery.power_kw[-1]"])
    weights = np.zeros((24, known.shape[1]))
    for hour in [*range(23, -1, -1)] * 3:
        rows = usable & (hour_of(before) == hour)
        target = reward[rows] + values(weights, {key: own.to_numpy() for key, own in after[rows].items()}).max(axis=0)
        ridge = known[rows].T @ known[rows] + 0.1 * np.eye(known.shape[1])
        weights[hour] = np.linalg.solve(ridge, known[rows].T @ (target - target.mean()))
    return weights


def train(episodes=700):
    env, rng = make_env(QUICK, TRAINING_DAYS), np.random.default_rng(0)
    return fit([step for seed in range(episodes) for step in play(env, lambda _: rng.choice(ACTIONS), seed=seed)])


def figures(results):
    """Both are corrected for the energy that is left in the batteries."""
    own, summary = results.bills.loc[HOME], results.summary
    return {
        "bill": own["bill"] - own["saving_adjustment"],
        "community": summary["total_cost"] + summary["cost_adjustment"],
    }


def score(weights, days=HELD_OUT_DAYS):
    """By policy: the mean cost of an episode, and the standard error of its bill's difference from the learner's."""
    env, rows = make_env(only_alone := {"baselines": ["alone"]}), []
    for seed, day in enumerate(days, FIRST_HELD_OUT_SEED):
        episode = {"seed": seed, "time.start": day}
        for name, policy in (RULES | {"learner": partial(greedy, weights)}).items():
            play(env, policy, options={"set": episode})
            rows.append({"policy": name, "day": day} | figures(env.results()))
        # Without forecasts, and in one plan, a plain run is the community's optimum with hindsight.
        rows.append({"policy": "hindsight", "day": day} | figures(wattpool.run(SCENARIO, only_alone | episode)))
    table = pd.DataFrame(rows)
    bills = table.pivot(index="day", columns="policy", values="bill")
    means = table.groupby("policy", sort=False)[["bill", "community"]].mean()
    return means.assign(error=bills.sub(bills["learner"], axis=0).sem())


if __name__ == "__main__":
    print(score(train()).round(2))
