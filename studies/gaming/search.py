"""Choosing the next lie to try.

Gains jump where another member or the grid comes to set the price, and are flat or linear in between. So the search
uses no slopes. It halves gaps between trials along one parameter at a time, beside the best trial and where they are
widest. SciPy's global methods need hundreds of runs, and cannot share a budget among households.
"""

from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from .groups import Group
from .trials import Lie, Trial

Point = tuple[float, float]
"""The withheld share, and the cost factor's logarithm to the base of `HIGHEST_FACTOR`."""
Figures = dict[Group, dict[Point, float]]

HIGHEST_FACTOR = 64.0
_TRUTH: Point = (0.0, 0.0)
_RANGES = ((0.0, 1.0), (-0.5, 1.0))
_FIRST = (0.5, 0.25)
LOWEST_FACTOR = HIGHEST_FACTOR ** _RANGES[1][0]
_FINEST, _FINEST_AFAR, _NEAR_THE_END = 1 / 256, 1 / 32, 1 / 4
_EXPLORE_EVERY, _TIE = 3, 0.01
# What a gap's width counts for, where it is less likely to hide a better gain.
_IF_STRAIGHT, _IF_LOSING, _IF_COSTS, _IF_BOTH_LIES, _IF_LEVEL = 1 / 4, 1 / 2, 1 / 3, 1 / 6, 1 / 64
_IF_OTHERS_PAY = 4


class _Gap(NamedTuple):
    group: Group
    probe: Point
    width: float
    ends: list[Point]
    """Those that have been tried."""
    on_level_line: bool
    """Whether the parameter has made no difference along this line so far."""
    is_straight: bool
    """Whether its ends are in line with a trial next to them, so that it is unlikely to hold a jump."""


def affordable(groups: list[Group], runs: int) -> list[Group]:
    """The first groups, as many as half the runs can screen with one trial for each parameter."""
    needed = 0
    for count, group in enumerate(groups):
        needed += len(_axes(group))
        if count and needed > runs / 2:
            return groups[:count]
    return groups


def search(groups: list[Group], attempt: Callable[[Lie], Trial], runs: int, noise: float) -> list[Trial]:
    gains = {group: {_TRUTH: 0.0} for group in groups}
    others_losses = {group: {_TRUTH: 0.0} for group in groups}
    screening = [(group, _moved(_TRUTH, axis, _FIRST[axis])) for group in groups for axis in _axes(group)]
    trials: list[Trial] = []
    best: tuple[Group, Point] | None = None
    while len(trials) < runs:
        if len(trials) < len(screening):
            group, point = screening[len(trials)]
        else:
            near, afar = best and _beside(*best, gains[best[0]], noise), _widest(gains, others_losses, noise)
            explores = (len(trials) - len(screening) + 1) % _EXPLORE_EVERY == 0
            if near and (near.width <= _FINEST_AFAR or near.on_level_line):  # little is left to gain there
                explores = not explores
            if (gap := (afar or near) if explores else (near or afar)) is None:
                break
            group, point = gap.group, gap.probe
        trials.append(trial := attempt(Lie(group, point[0], HIGHEST_FACTOR ** point[1])))
        gains[group][point], others_losses[group][point] = trial.gain, trial.others_loss
        if best_of(trials) is trial:
            best = group, point
    return trials


def best_of(trials: list[Trial]) -> Trial | None:
    """Of those that gain more than noise. A later one must do clearly better, so that a tie keeps the plainer lie."""
    best = None
    for trial in trials:
        if trial.gain > trial.noise and (best is None or trial.gain > best.gain + min(trial.noise, _TIE * best.gain)):
            best = trial
    return best


def _axes(group: Group) -> list[int]:
    return [axis for axis, reach_kw in enumerate(group.reach_kw) if reach_kw]


def _moved(point: Point, axis: int, value: float) -> Point:
    return (value, point[1]) if axis == 0 else (point[0], value)


def _gaps(group: Group, through: Point, axis: int, gains: dict[Point, float], noise: float) -> Iterator[_Gap]:
    tried = {point[axis]: gain for point, gain in gains.items() if point[1 - axis] == through[1 - axis]}
    places, straight = sorted(tried), set()
    for low, middle, high in zip(places, places[1:], places[2:], strict=False):
        if abs(np.interp(middle, (low, high), (tried[low], tried[high])) - tried[middle]) <= noise:
            straight |= {low, middle}
    is_level = max(tried.values()) - min(tried.values()) <= noise
    for low, high in pairwise(sorted({*tried, *_RANGES[axis]})):
        untried = [end for end in (low, high) if end not in tried]
        probe = untried[0] if untried and high - low <= _NEAR_THE_END else (low + high) / 2
        ends = [_moved(through, axis, end) for end in (low, high) if end in tried]
        yield _Gap(group, _moved(through, axis, probe), high - low, ends, is_level, low in straight)


def _beside(group: Group, best: Point, gains: dict[Point, float], noise: float) -> _Gap | None:
    def promise(gap: _Gap) -> float:
        return gap.width * (_IF_LEVEL if gap.on_level_line else _IF_STRAIGHT if gap.is_straight else 1)

    gaps = (gap for axis in _axes(group) for gap in _gaps(group, best, axis, gains, noise))
    return max((gap for gap in gaps if best in gap.ends and gap.width > _FINEST), key=promise, default=None)


def _widest(gains: Figures, others_losses: Figures, noise: float) -> _Gap | None:
    """The others pay for a gain. So a gap counts for more if their loss changes across it, even with no gain yet."""
    top = max(noise, *(max(own.values()) for own in gains.values()))

    def promise(gap: _Gap) -> float:
        border = max(gains[gap.group][end] for end in gap.ends)
        by_gain = _IF_LOSING if border < -top else 1 + border / top * (border > noise)
        if (paid := np.ptp([others_losses[gap.group][end] for end in gap.ends])) > max(noise, top / 2):
            return by_gain * _IF_OTHERS_PAY * min(paid / top, 1)
        return by_gain * (_IF_STRAIGHT if gap.is_straight else 1)

    weighed = []
    for group, own in gains.items():
        lines = [(_TRUTH, axis, _IF_COSTS if axis else 1.0) for axis in _axes(group)]
        if len(lines) == 2:  # the two lies may pay only together
            lines.append(((_FIRST[0], 0.0), 1, _IF_BOTH_LIES))
        for through, axis, weight in lines:
            gaps = (gap for gap in _gaps(group, through, axis, own, noise) if gap.width > _FINEST_AFAR)
            weighed += [(gap.width * weight * promise(gap), gap) for gap in gaps]
    return max(weighed, key=lambda pair: pair[0])[1] if weighed else None
