"""Student's intervals over the seeds."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import stdtr, stdtrit


def over_seeds(runs: pd.DataFrame, column: str, by: Sequence[str], least: float, most: float) -> pd.DataFrame:
    """The `mean`, its 95% interval, the `seeds`, and the two-sided `p_value` against a mean of zero.

    The true mean lies between `least` and `most`, so cutting the interval there leaves its coverage as it was.
    """
    of_seeds = runs.groupby([*by, "seed"], sort=False)[column].mean().groupby(list(by), sort=False)
    counts, means = of_seeds.count(), of_seeds.mean()
    seeds, mean = counts.to_numpy(), means.to_numpy(np.float64)
    with np.errstate(divide="ignore", invalid="ignore"):
        error = of_seeds.std().to_numpy(np.float64) / np.sqrt(seeds)
        p_value = 2 * stdtr(seeds - 1, -np.abs(mean / error))
    margin = stdtrit(seeds - 1, 0.975) * error
    # A solver's rounding can leave a mean just outside the range.
    low, high = np.maximum(mean - margin, np.minimum(least, mean)), np.minimum(mean + margin, np.maximum(most, mean))
    return pd.DataFrame({"mean": mean, "low": low, "high": high, "seeds": seeds, "p_value": p_value}, counts.index)
