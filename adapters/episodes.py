"""Episodes of a scenario with learners in it. The environments of Gymnasium and PettingZoo are two faces of this."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from functools import partial
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from ..common.errors import InputError
from ..common.own_code import numbers
from ..scenarios.loading import Source, as_scenario
from ..scenarios.schema import Scenario
from ..simulation.results import Results
from .learners import Learners, LearnersModel
from .observing import Observation, Observer, entry_names
from .rewards import Account

_SEEDS = 2**31


class Turn(NamedTuple):
    """What one learner gets back."""

    observation: Observation
    reward: float
    info: dict[str, Any]


class Episodes:
    def __init__(
        self, scenario: Source, set: Mapping[str, Any] | None, learners: Learners, *, bids: bool,
        starts: Sequence[Any] | None, ahead_steps: int | None, penalise_shortfalls: bool,
    ) -> None:  # fmt: skip
        if isinstance(scenario, Scenario):
            raise InputError("scenario: expected a path, a bundled name or a dict, since each episode loads it anew")
        if starts is not None and (isinstance(starts, str) or not np.iterable(starts) or not len(starts)):
            raise InputError(f"starts: expected a list of one or more times for time.start, got {starts!r}")
        if ahead_steps is not None and not (isinstance(ahead_steps, Integral) and ahead_steps >= 1):
            raise InputError(f"ahead_steps: expected a whole number of at least 1, got {ahead_steps!r}")
        self._source, self._set, self._starts = scenario, dict(set or {}), [] if starts is None else list(starts)
        self._learners, self._bids, self._penalty_weight = _checked(learners, bids), bids, float(penalise_shortfalls)
        loaded = as_scenario(scenario, self._set | ({"time.start": self._starts[0]} if self._starts else {}))
        LearnersModel(loaded, self._learners, bids=bids).close()  # a wrong learner is refused now, and not by reset()
        self._turn_steps = self._steps_of_a_turn(loaded)
        self._ahead_steps = ahead_steps or max(loaded.axis.steps_a_day, self._turn_steps)
        self.observation_names = {
            name: entry_names(own, self._turn_steps, self._ahead_steps) for name, own in self._learners.items()
        }
        self.action_sizes = {name: 2 * self._turn_steps if bids else len(own) for name, own in self._learners.items()}
        self._model: LearnersModel | None = None

    @property
    def running(self) -> bool:
        return self._model is not None and self._model.running

    def reset(self, seed: int | None, rng: np.random.Generator, options: Mapping[str, Any] | None) -> dict[str, Turn]:
        """A given seed is the scenario's too, so that a plain run of the same days is easy to make."""
        self.close()
        changes: dict[str, Any] = {"seed": int(rng.integers(_SEEDS) if seed is None else seed)}
        if self._starts:
            changes["time.start"] = self._starts[rng.integers(len(self._starts))]
        if not isinstance(own := (options or {}).get("set", {}), Mapping):
            raise InputError(f"options: expected a dict from dotted keys to values under 'set', got {own!r}")
        scenario = as_scenario(self._source, self._set | (changes := changes | dict(own)))
        if (steps := self._steps_of_a_turn(scenario)) != self._turn_steps:
            raise InputError(f"options: expected plans of {self._turn_steps} steps, as the spaces have, got {steps}")
        self._model = model = LearnersModel(scenario, self._learners, bids=self._bids)
        self._observers = {name: Observer(model, name, steps, self._ahead_steps) for name in self._learners}
        self._accounts = {name: Account(model, name) for name in self._learners}
        return {name: Turn(own.observe(), 0.0, {"set": deepcopy(changes)}) for name, own in self._observers.items()}

    def step(self, actions: Mapping[str, Any]) -> dict[str, Turn]:
        if (model := self._model) is None or not model.running:
            raise InputError("no episode is under way; expected a call of reset() before step()")
        if not isinstance(actions, Mapping) or actions.keys() != self._learners.keys():
            got = f"actions for {list(actions)}" if isinstance(actions, Mapping) else f"a {type(actions).__name__}"
            raise InputError(f"actions: expected a dict with one for each of {list(self._learners)}, got {got}")
        model.act({name: self._action(model, name, action) for name, action in actions.items()})
        before = {name: (own.paid, own.shortfall_cost) for name, own in self._accounts.items()}
        self._deliver(model)
        while self._bids and model.steps_done < model.period.window.stop:
            self._deliver(model)
        turns = {}
        for name, account in self._accounts.items():
            paid, shortfall_cost = account.paid - before[name][0], account.shortfall_cost - before[name][1]
            reward, info = -paid - self._penalty_weight * shortfall_cost, {"shortfall_cost": shortfall_cost}
            turns[name] = Turn(self._observers[name].observe(), reward, info | {"steps_done": model.steps_done})
        return turns

    def results(self) -> Results:
        if self._model is None or self._model.running:
            raise InputError("results() needs a finished episode; expected calls of step() until it has terminated")
        return self._model.results()

    def close(self) -> None:
        if self._model is not None:
            self._model.close()
        self._model = None

    def _steps_of_a_turn(self, scenario: Scenario) -> int:
        """Bids for all steps of a plan are due at its gate closure."""
        return min(scenario.keys.control_steps(scenario.axis)[1], scenario.axis.steps) if self._bids else 1

    def _action(self, model: LearnersModel, name: str, action: Any) -> np.ndarray:
        size, place = self.action_sizes[name], partial(_place, model, name)
        return numbers(action, [(size,)], place, f"an action that is an array of {size} finite numbers").clip(-1, 1)

    def _deliver(self, model: LearnersModel) -> None:
        model.step()
        readings = model.read()
        for name in self._learners:
            self._observers[name].note(readings)
            self._accounts[name].note(readings)


def _place(model: LearnersModel, name: str) -> str:
    return f"learner {name!r}, {model.setup.axis.describe(model.steps_done)}"


def _checked(learners: Learners, bids: bool) -> dict[str, list[str]]:
    for name, devices in learners.items():
        listed = isinstance(devices, list | tuple) and all(isinstance(device, str) for device in devices)
        if not bids and not (listed and 0 < len(devices) == len(set(devices))):
            raise InputError(f"learner {name!r}: expected a list of its devices' names, each once, got {devices!r}")
    return {name: list(devices) for name, devices in learners.items()}
