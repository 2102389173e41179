"""The best keys for one round, as a linear programme.

A meter with key k receives min(draw, k * offer) in each interval. Added up, that is concave and piecewise linear in k,
with a kink for each interval. The programme takes the chords between a few keys, and then moves those closer together
round its answer, so that its size does not grow with the length of the run.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sparse
from scipy.optimize import linprog

from ...common.arrays import Floats, Ints

GOALS = ("most_shared", "least_cost", "equal_saving", "nobody_worse_off")
# Keys are given to a hundredth of a per cent.
PARTS = 10_000
WIDTHS = (1.0, 0.6, 0.3, 0.1, 0.03, 0.01, 0.003)
_OFFSETS = np.array([-1, -0.5, -0.2, 0, 0.2, 0.5, 1, 3])
# Under a goal about the least saving, the total breaks ties.
TOTAL_WEIGHT, LOSS_WEIGHT = 1e-4, 1e3


class Stakes(NamedTuple):
    """By meter and interval, in kWh and in money for each of them."""

    drawn: Floats
    fed: Floats
    per_received: Floats
    """What a kWh that it receives saves it."""
    per_offered: Floats
    """What each kWh of its share saves it, whether it is used or not."""
    per_given: Floats
    """What a kWh that it gives earns it beyond its supplier's price."""
    slot: Ints
    """By interval: which set of keys holds."""


def fit(stakes: Stakes, goal: str, slots: int, *, whole_share: bool) -> Floats:
    """By meter and slot. With `whole_share`, givers are paid for all that the keys offer, and those add up to 1."""
    receives = stakes.drawn.sum(axis=1) > 0
    keys = np.repeat(receives[:, None] / max(receives.sum(), 1), slots, axis=1)
    available = stakes.fed.sum(axis=0) - stakes.fed
    given_share = np.divide(stakes.fed, stakes.fed.sum(axis=0), out=np.zeros_like(stakes.fed), where=stakes.fed > 0)
    earned = stakes.per_given * given_share
    for width in WIDTHS if receives.any() else ():
        points = keys[..., None] + width * (keys[..., None] + 0.2 / receives.sum()) * _OFFSETS
        points = np.pad(points.clip(0, 1), ((0, 0), (0, 0), (1, 1)), constant_values=((0, 0), (0, 0), (0, 1)))
        points *= receives[:, None, None]
        kwh, own, of_givers = _outcomes(stakes, available, earned.sum(axis=0), points, whole_share)
        offered = keys[:, stakes.slot] * available
        income = earned @ (offered if whole_share else np.minimum(stakes.drawn, offered)).sum(axis=0)
        total = kwh if goal == "most_shared" else own + of_givers
        keys = _solve(np.diff(points), np.diff(total), np.diff(own), income, goal, receives, whole_share)
    # What the goal has no use for goes to those whom it does no harm, since other readings may need it.
    slack = np.maximum(1 - keys.sum(axis=0), 0)
    _, own, of_givers = np.diff(
        _outcomes(stakes, available, earned.sum(axis=0), np.stack([keys, keys + slack], 2), whole_share)
    )[..., 0]
    is_harmless = (goal == "most_shared") | (np.minimum(own, own + of_givers) >= -1e-12)
    weight = is_harmless * stakes.drawn.sum(axis=1, keepdims=True)
    keys = keys + slack * np.divide(weight, weight.sum(axis=0), out=np.zeros_like(keys), where=weight > 0)
    is_unseen = np.bincount(stakes.slot, stakes.fed.sum(axis=0), slots) == 0
    keys[:, is_unseen] = receives[:, None] / max(receives.sum(), 1)
    return keys


def _outcomes(stakes: Stakes, available: Floats, earned: Floats, points: Floats, whole_share: bool) -> Floats:
    """By meter, slot and key: the kWh that it receives, its own saving, and what the givers gain from it."""
    found, sunny = np.zeros((3, *points.shape)), stakes.fed.any(axis=0)
    for slot in range(points.shape[1]):
        own = np.flatnonzero((stakes.slot == slot) & sunny)
        for meter in range(len(points)):
            offered = points[meter, slot, :, None] * available[meter, own]
            received = np.minimum(offered, stakes.drawn[meter, own])
            found[0, meter, slot] = received.sum(axis=1)
            found[1, meter, slot] = (
                received @ stakes.per_received[meter, own] + offered @ stakes.per_offered[meter, own]
            )
            found[2, meter, slot] = (offered if whole_share else received) @ earned[own]
    return found


def _solve(
    size: Floats, total: Floats, own: Floats, income: Floats, goal: str, receives: np.ndarray, whole_share: bool
) -> Floats:
    """The variables are how much of each stretch of a key is taken, and then the least saving or each one's loss."""
    (meters, slots, _), count = size.shape, size.size
    meter, slot, _ = (index.ravel() for index in np.indices(size.shape))
    scale = max(float(np.abs(total).sum()), float(np.abs(own).sum()), 1e-12) / meters
    budget = sparse.csr_array((size.ravel(), (slot, np.arange(count))), shape=(slots, count))
    cost, rows, most, bounds = -total.ravel() / scale, budget, np.ones(slots), [(0.0, 1.0)] * count
    if goal in ("equal_saving", "nobody_worse_off"):
        saving = sparse.csr_array((own.ravel() / scale, (meter, np.arange(count))), shape=(meters, count))[receives]
        if goal == "equal_saving":
            further, cost = sparse.csr_array(np.ones((saving.shape[0], 1))), np.append(TOTAL_WEIGHT * cost, -1.0)
            bounds.append((-np.inf, np.inf))
        else:
            further, cost = -sparse.eye_array(saving.shape[0]), np.append(cost, np.full(saving.shape[0], LOSS_WEIGHT))
            bounds += [(0.0, np.inf)] * saving.shape[0]
        rows = sparse.block_array([[budget, None], [-saving, further]], format="csr")
        most = np.append(most, income[receives] / scale)
    whole = {"A_eq": rows[:slots], "b_eq": most[:slots]} if whole_share else {}
    solution = linprog(cost, rows, most, bounds=np.array(bounds), **whole)
    if solution.x is None:
        raise RuntimeError(f"the search for keys failed: {solution.message}")
    return (solution.x[:count].reshape(size.shape) * size).sum(axis=2).clip(0, 1)


def rounded(keys: Floats) -> Floats:
    """To whole parts, by the largest remainders, so that the sums stay as they are."""
    parts = np.floor(keys * PARTS + 1e-6)
    missing = np.minimum(np.round(keys.sum(axis=0) * PARTS), PARTS) - parts.sum(axis=0)
    rank = np.argsort(np.argsort(parts - keys * PARTS, axis=0, kind="stable"), axis=0)
    return (parts + (rank < missing)) / PARTS
