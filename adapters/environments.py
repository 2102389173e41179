"""A scenario as an environment of Gymnasium, for one learner, and as a parallel one of PettingZoo, for several."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

try:
    import gymnasium
    import pettingzoo
except ImportError:
    raise ModuleNotFoundError(
        "the environments need the extra `environments`: pip install 'wattpool[environments]'"
    ) from None

from ..common.errors import InputError
from ..scenarios.loading import Source
from ..simulation.results import Results
from .episodes import Episodes
from .observing import LARGEST, Observation

Info = dict[str, Any]


class MemberEnv(gymnasium.Env):
    """One member learns, while the others trade as usual. Its rewards add up to minus its bill."""

    def __init__(
        self, scenario: Source, set: Mapping[str, Any] | None = None, *, member: str,
        devices: Sequence[str] | None = None, bids: bool = False, starts: Sequence[Any] | None = None,
        ahead_steps: int | None = None, penalise_shortfalls: bool = False,
    ) -> None:  # fmt: skip
        """The member steers its `devices`, or else `bids`. With `starts`, each episode begins at one of them."""
        if bool(bids) == (devices is not None):
            raise InputError(f"expected either devices or bids=True, got {'both' if bids else 'neither'}")
        self._member = member
        self._episodes = episodes = Episodes(
            scenario, set, {member: devices or ()}, bids=bids, starts=starts, ahead_steps=ahead_steps,
            penalise_shortfalls=penalise_shortfalls,
        )  # fmt: skip
        self.observation_names = episodes.observation_names[member]
        self.observation_space, self.action_space = _spaces(episodes, member)

    def reset(self, *, seed: int | None = None, options: Info | None = None) -> tuple[Observation, Info]:
        super().reset(seed=seed)
        observation, _, info = self._episodes.reset(seed, self.np_random, options)[self._member]
        return observation, info

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, Info]:
        observation, reward, info = self._episodes.step({self._member: action})[self._member]
        return observation, reward, not self._episodes.running, False, info

    def results(self) -> Results:
        """Those of the episode that has just ended, as `wattpool.run` returns them."""
        return self._episodes.results()

    def close(self) -> None:
        self._episodes.close()


class CommunityEnv(pettingzoo.ParallelEnv):
    """Several members learn at once. Each agent has its member's name, and sees and earns what a `MemberEnv` would."""

    metadata = {"name": "wattpool_community_v0", "render_modes": []}  # noqa: RUF012  PettingZoo's own form
    render_mode = None

    def __init__(
        self, scenario: Source, set: Mapping[str, Any] | None = None, *,
        devices: Mapping[str, Sequence[str]] | None = None, bidders: Sequence[str] | None = None,
        starts: Sequence[Any] | None = None, ahead_steps: int | None = None, penalise_shortfalls: bool = False,
    ) -> None:  # fmt: skip
        """`devices` has, by member, those that it steers. Or else the members in `bidders` bid."""
        if bool(devices) == bool(bidders):
            raise InputError(f"expected either devices or bidders, got {'both' if devices else 'neither'}")
        if not isinstance(devices or {}, Mapping):
            raise InputError(f"devices: expected a dict from members' names to lists of devices, got {devices!r}")
        if not isinstance(bidders or [], list | tuple):
            raise InputError(f"bidders: expected a list of members' names, got {bidders!r}")
        self._episodes = episodes = Episodes(
            scenario, set, devices or dict.fromkeys(bidders or (), ()), bids=not devices, starts=starts,
            ahead_steps=ahead_steps, penalise_shortfalls=penalise_shortfalls,
        )  # fmt: skip
        self.observation_names = episodes.observation_names
        self.possible_agents, self.agents = list(self.observation_names), list[str]()
        self._spaces = {name: _spaces(episodes, name) for name in self.possible_agents}
        self._rng = np.random.default_rng()

    def observation_space(self, agent: str) -> gymnasium.spaces.Box:
        return self._spaces[agent][0]

    def action_space(self, agent: str) -> gymnasium.spaces.Box:
        return self._spaces[agent][1]

    def reset(self, seed: int | None = None, options: Info | None = None) -> tuple[Info, dict[str, Info]]:
        if seed is not None:
            self._rng = gymnasium.utils.seeding.np_random(seed)[0]
        self.agents, turns = [], self._episodes.reset(seed, self._rng, options)
        self.agents = list(turns)
        return {name: own.observation for name, own in turns.items()}, {name: own.info for name, own in turns.items()}

    def step(self, actions: Mapping[str, Any]) -> tuple[Info, Info, dict[str, bool], dict[str, bool], dict[str, Info]]:
        turns = self._episodes.step(actions)
        observations, rewards, infos = (dict(zip(turns, own, strict=True)) for own in zip(*turns.values(), strict=True))
        self.agents = list(turns) if self._episodes.running else []
        return observations, rewards, dict.fromkeys(turns, not self.agents), dict.fromkeys(turns, False), infos

    def results(self) -> Results:
        """Those of the episode that has just ended, as `wattpool.run` returns them."""
        return self._episodes.results()

    def close(self) -> None:
        self._episodes.close()


def _spaces(episodes: Episodes, learner: str) -> tuple[gymnasium.spaces.Box, gymnasium.spaces.Box]:
    """Of its observations and of its actions."""
    return (
        gymnasium.spaces.Box(-LARGEST, LARGEST, (len(episodes.observation_names[learner]),), np.float32),
        gymnasium.spaces.Box(-1.0, 1.0, (episodes.action_sizes[learner],), np.float32),
    )


gymnasium.register("wattpool/Member-v0", entry_point=f"{__name__}:MemberEnv")
