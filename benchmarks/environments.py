"""An episode of an environment against a plain run of the same days: python benchmarks/environments.py

Both load the scenario and live it with the same baselines. An episode lasts from reset() to its last step(), and its
results() are timed apart. The two take turns, and each time is the median CPU time. The command fails if an episode
takes more than 1.5 times its plain run.
"""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from time import process_time

from measure import machine

import wattpool
from wattpool.adapters.environments import CommunityEnv

MOST_RATIO = 1.5
STREET = Path(__file__).parents[1] / "examples" / "street.yaml"
LEAN = {"baselines": [], "market.run_bound": "never"}
BATTERIES = {"population.pv_share": 1, "population.battery_share": 1, "time.duration": "2d"}
AUCTION = {"market.mechanism": "uniform_auction", "control.replan": "24h"}
SUNNY, ONE = {"devices": {"sunny": ["battery"]}}, {"devices": {"home-1": ["battery"]}}
FIVE = {"devices": {f"home-{number}": ["battery"] for number in range(1, 6)}}
FORECASTS = {"forecasts": {"load": "persistence", "pv": "persistence", "prices": "persistence"}}
CASES = {
    "street, one battery": (STREET, {}, SUNNY, 15),
    "street, one battery, lean": (STREET, LEAN, SUNNY, 15),
    "street, one bidder, lean": (STREET, LEAN | AUCTION, {"bidders": ["sunny"]}, 15),
    "district, one battery": ("district", BATTERIES, ONE, 5),
    "district, one battery, lean": ("district", BATTERIES | LEAN, ONE, 5),
    "district, five batteries, lean": ("district", BATTERIES | LEAN, FIVE, 5),
    "district on forecasts, one battery, lean": ("district", BATTERIES | LEAN | FORECASTS, ONE, 5),
    "district, five bidders, lean": ("district", BATTERIES | LEAN | AUCTION, {"bidders": list(FIVE["devices"])}, 5),
}


def episode(env: CommunityEnv, actions: list[dict]) -> None:
    env.reset(seed=0)
    turns = iter(actions)
    while env.agents:
        env.step(next(turns))


def cpu_seconds(work: Callable[[], object]) -> float:
    started = process_time()
    work()
    return process_time() - started


def compare(source: str | Path, changes: dict, learners: dict, repeats: int) -> list[float]:
    """The seconds of a plain run, of an episode of random actions, and of its results."""
    env = CommunityEnv(source, changes, **learners)
    for number, name in enumerate(env.possible_agents):
        env.action_space(name).seed(number)
    actions = [{name: env.action_space(name).sample() for name in env.possible_agents} for _ in range(200)]
    works = partial(wattpool.run, source, changes | {"seed": 0}), partial(episode, env, actions), env.results
    _warm_up, *rounds = [[cpu_seconds(work) for work in works] for _ in range(1 + repeats)]
    return [median(seconds) for seconds in zip(*rounds, strict=True)]


if __name__ == "__main__":
    print(machine(), "\n\n| Case | Plain run | Episode | Ratio | With `results()` |\n|---|---:|---:|---:|---:|")
    worst = 0.0
    for title, case in CASES.items():
        plain_s, episode_s, results_s = compare(*case)
        worst = max(worst, episode_s / plain_s)
        ratios = f"{episode_s / plain_s:.2f} | {(episode_s + results_s) / plain_s:.2f}"
        print(f"| {title} | {plain_s:.3f} s | {episode_s:.3f} s | {ratios} |", flush=True)
    raise SystemExit(f"an episode took {worst:.2f} times its plain run" if worst > MOST_RATIO else 0)
