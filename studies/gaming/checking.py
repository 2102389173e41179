"""Trying the best lie afresh. The best of many trials is also the luckiest, so its own gain proves little."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from .trials import Reference, Trial, with_keys

LEAST_CHECKS = 2
_CONFIDENCE = 0.975
_GAP_FACTOR, _ROUNDS_FACTOR = 0.1, 4


class Verdict(NamedTuple):
    gain: float
    others_loss: float
    noise: float
    checks: list[Trial]
    runs: int
    repeats: bool
    """Whether the checks bear out the trial, whose own figures then stand."""


def checked(reference: Reference, best: Trial, most: int) -> Verdict:
    """Each check is a truthful and a false run that share new random draws, and are cleared more exactly."""
    keys = reference.scenario.keys
    exact = {"gap": _GAP_FACTOR * keys.market.gap, "price_rounds": _ROUNDS_FACTOR * keys.market.price_rounds}
    market, runs = keys.market.model_copy(update=exact), 0
    checks: list[Trial] = []
    figures = []
    while len(checks) < most:
        seed = int(np.random.SeedSequence([keys.seed, len(checks)]).generate_state(1)[0])
        truthful = Reference(with_keys(reference.scenario, seed=seed, market=market), reference.values)
        check, runs = truthful.trial(best.lie), runs + 2
        if check.noise > best.noise and market is not keys.market:
            market = keys.market  # the tighter gap left the bills less settled, so it is no test of the trial
            continue
        checks.append(check)
        figures.append([check.gain, check.others_loss, *truthful.cost])
        if len(checks) == LEAST_CHECKS and np.ptp(figures, axis=0).max() <= best.noise:
            break  # the draws make no difference
    gains, others_losses, noises = np.array([(own.gain, own.others_loss, own.noise) for own in checks]).T
    if np.abs(gains - best.gain).max() <= best.noise < gains.min():
        return Verdict(best.gain, best.others_loss, best.noise, checks, runs, repeats=True)
    by_chance = stdtrit(len(gains) - 1, _CONFIDENCE) * gains.std(ddof=1) / np.sqrt(len(gains))
    # The checks clear another way than the scenario does, so they may lower its figure but not raise it.
    gain, others_loss = min((float(gains.mean()), float(others_losses.mean())), (best.gain, best.others_loss))
    return Verdict(gain, others_loss, float(max(best.noise, noises.mean(), by_chance)), checks, runs, repeats=False)
