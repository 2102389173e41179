"""From the keys of the linear programme to keys that are good by the exact bill.

The programme knows one round and fixed prices. Where the rule or the tariffs have more, this is the method of Frank and
Wolfe: the programme is solved at marginal prices, and the keys move toward its answer as far as the exact bill gains.
"""

import numpy as np

from ...common.arrays import Flags, Floats
from ...scenarios.schema import ScenarioKeys
from .fitting import LOSS_WEIGHT, TOTAL_WEIGHT, Stakes, fit, rounded
from .replay import Outcome, Replay

MOST_MOVES, MOVE_SHARES = 6, (1.0, 0.5, 0.2, 0.05)
# A larger run gets fewer moves.
MOST_METER_INTERVALS_MOVED = 5_000_000


def has_totals(keys: ScenarioKeys) -> bool:
    return any(terms.tiers or terms.net_metering or terms.credit_capped for terms in keys.tariffs)


def is_exact(keys: ScenarioKeys) -> bool:
    """Whether the programme is the bill."""
    sharing = keys.sharing
    is_one_round = sharing and sharing.rule in ("keys", "pro_rata") and sharing.rounding == (1, None)
    return bool(is_one_round) and not has_totals(keys)


def search(replay: Replay, keys: ScenarioKeys, goal: str, until: int | None = None) -> Floats:
    """By meter and slot, from the readings before this step."""
    stakes, slots = replay.stakes(until=until), len(replay.hours)
    whole_share = keys.sharing is not None and keys.sharing.receiver_exports
    fitted = fit(stakes, goal, slots, whole_share=whole_share)
    if is_exact(keys):
        return rounded(fitted)
    apart, receives = replay.billed(None, until, shares=False), stakes.drawn.sum(axis=1) > 0

    def judged(own: Floats) -> tuple[float, Floats, Outcome]:
        outcome = replay.billed(own := rounded(own), until)
        return _merit(goal, outcome, apart, receives), own, outcome

    best = max(map(judged, (fitted, replay.given_keys() * receives[:, None])), key=lambda found: found[0])
    moves = min(max(MOST_METER_INTERVALS_MOVED // stakes.drawn.size, 1), MOST_MOVES) if has_totals(keys) else 1
    for move in range(moves):
        if has_totals(keys):
            stakes = _mean(stakes, replay.stakes(best[2], until), 1 / (move + 1))
            fitted = fit(stakes, goal, slots, whole_share=whole_share)
        tried = [judged(best[1] + share * (fitted - best[1])) for share in MOVE_SHARES]
        best = max([best, *tried], key=lambda found: found[0])
    return best[1]


def _mean(old: Stakes, new: Stakes, weight: float) -> Stakes:
    """The best keys leave totals at thresholds, where the marginal price lies between those on both sides."""
    prices = ("per_received", "per_offered", "per_given")
    return new._replace(**{name: (1 - weight) * getattr(old, name) + weight * getattr(new, name) for name in prices})


def _merit(goal: str, outcome: Outcome, apart: Outcome, receives: Flags) -> float:
    saving = (apart.cost - outcome.cost).sum(axis=1)
    if goal == "most_shared":
        return float(outcome.shared_kwh.sum())
    if goal == "equal_saving":
        return float(saving[receives].min() + TOTAL_WEIGHT * saving.sum())
    return float(saving.sum() + (goal == "nobody_worse_off") * LOSS_WEIGHT * np.minimum(saving[receives], 0).sum())
