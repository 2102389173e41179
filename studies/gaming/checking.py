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
    repeats: bool
    """Whether the checks bear out the trial, whose own figures then stand."""


def checked(reference: Reference, best: Trial, most: int) -> Verdict:
    """Each check is a truthful and a false run that share new random draws, and are cleared more exactly."""
    keys = reference.scenario.keys
    exact = {"gap": _GAP_FACTOR * keys.market.gap, "price_rounds": _ROUNDS_FACTOR * keys.market.price_rounds}
    checks, figures = [], []
    for seed in np.random.SeedSequence(keys.seed).generate_state(most).tolist():
        scenario = with_keys(reference.scenario, seed=seed, market=keys.market.model_copy(update=exact))
        truthful = Reference(scenario, reference.values)
        checks.append(check := truthful.trial(best.lie))
        figures.append([check.gain, check.others_loss, *truthful.cost])
        if len(checks) == LEAST_CHECKS and np.ptp(figures, axis=0).max() <= best.noise:
            break  # the draws make no difference
    gains = np.array([check.gain for check in checks])
    if np.abs(gains - best.gain).max() <= best.noise < gains.min():
        return Verdict(best.gain, best.others_loss, best.noise, checks, repeats=True)
    by_chance = float(stdtrit(len(gains) - 1, _CONFIDENCE) * gains.std(ddof=1) / np.sqrt(len(gains)))
    others_loss = float(np.mean([check.others_loss for check in checks]))
    return Verdict(float(gains.mean()), others_loss, max(best.noise, by_chance), checks, repeats=False)
