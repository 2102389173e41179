"""What some markets add to a summary: the costs of bilateral trades, and how near members are to an equilibrium."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..period import Period

_NOTABLE_KWH = 0.05
_OUTCOMES = {"settled": "settled", "cycling": "cycles", "unsettled": "unsettled"}
_WARNINGS = {
    "cycles": "the members' best responses went round in a cycle",
    "unsettled": "the members had not settled after market.max_sweeps turns each",
}


class MarketTotals:
    def __init__(self, names: Sequence[str]) -> None:
        self._names, self._gain, self._outcomes = names, np.zeros(len(names)), Counter[str]()
        self._fees = self._preferences = self._resold_kwh = 0.0
        self._sweeps = 0

    def add(self, period: Period) -> None:
        plan, steps, hours = period.plan, period.window.steps, period.batch.hours
        if plan.trades is not None:
            self._fees += hours * float(plan.trades.fee_per_h[:, :steps].sum())
            self._preferences += hours * float(plan.trades.preference_per_h[:, :steps].sum())
        if plan.trades is not None and len(plan.deals.step):
            bought_kw = np.maximum(plan.trades.bought_kw[:, :steps], 0).sum()
            self._resold_kwh += hours * float(plan.deals.power_kw[plan.deals.step < steps].sum() - bought_kw)
        if (found := plan.equilibrium) is not None:
            self._gain[found.member] += found.gain * steps / period.planned.shape[1]
            self._outcomes[found.outcome] += 1
            self._sweeps = max(self._sweeps, found.sweeps)

    def summary(self) -> dict[str, Any]:
        equilibrium = {
            "most_gain": float(self._gain.max()),
            "member": self._names[int(self._gain.argmax())] if self._gain.any() else None,
            "sweeps": self._sweeps,
            **{f"plans_{name}": self._outcomes[outcome] for name, outcome in _OUTCOMES.items()},
        }
        return {
            "trade_fees": self._fees,
            "preference_cost": self._preferences,
            "equilibrium": equilibrium if self._outcomes else None,
        }

    def notes(self) -> list[str]:
        notes = []
        if self._preferences:
            notes.append(f"Costs and savings include {self._preferences:.3g} for preferences, which nobody pays.")
        if self._resold_kwh > _NOTABLE_KWH:
            notes.append(f"Meters bought {self._resold_kwh:,.1f} kWh only to sell them on in the same step.")
        if self._outcomes:
            notes.append(
                f"The most that a member found it could still gain by planning anew is {self._gain.max():.2g}."
            )
        return notes

    def warnings(self) -> list[str]:
        return [
            f"In {count} of {self._outcomes.total()} plans {text}, so what was delivered is no equilibrium."
            for outcome, text in _WARNINGS.items()
            if (count := self._outcomes[outcome])
        ]
