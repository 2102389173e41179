"""What a run is compared with: its days lived again by each member alone, under simple rules, and with all truthful."""

from collections.abc import Callable, Sequence
from itertools import compress
from typing import Any

import numpy as np

from ..agents.member import Member
from ..common.arrays import Floats
from ..scenarios.schema import Scenario
from .books.alone import Alone
from .books.metering import shortfalls
from .books.register import Register
from .case import Case, all_truthful, each_alone, under_simple_rules
from .gate import Gate
from .simulation import Simulation
from .valuation import Outcome, StoreValues

_NOTABLE_KWH = 0.01


class Baselines:
    """They keep step with the run, so that they see the same events and the same members in the pool."""

    def __init__(
        self,
        scenario: Scenario,
        members: Sequence[Member],
        register: Register,
        simulate: Callable[[Case], Simulation],
        strategic: bool,
    ) -> None:
        self._scenario, self._members, self._register = scenario, members, register
        self._devices = devices = register.own
        chosen, by_rule = scenario.keys.baselines, scenario.keys.market.mechanism == "rule_based"
        self._alone = simulate(each_alone(scenario)) if "alone" in chosen else None
        self._rules = simulate(under_simple_rules(scenario)) if "rule_based" in chosen and not by_rule else None
        self._truthful = simulate(all_truthful(scenario)) if "truthful" in chosen and strategic else None
        self.alone: Alone | None = None
        """Of the period under way."""
        self._outcome_alone, self._outcome_of_rules, self._outcome_of_truth = (Outcome(devices) for _ in range(3))
        self._unserved_kwh = 0.0
        self._is_short = np.zeros(len(members), dtype=np.bool_)

    def live(self, gate: Gate) -> None:
        if self._truthful:
            self._outcome_of_truth.add(self._truthful.live(gate))
        if self._rules:
            billed = self._rules.live(gate)
            self._outcome_of_rules.add(billed)
            short = shortfalls(billed.period)
            self._unserved_kwh += self._total(short.energy_kwh[short.kind == 0])
            self._is_short[self._devices.member[short.device[short.energy_kwh > _NOTABLE_KWH]]] = True
            del billed
        if self._alone:
            self._outcome_alone.add(billed := self._alone.live(gate))
            self.alone = Alone.of(billed, self._scenario)

    def beside(self, run: Outcome, values: StoreValues, summary: dict[str, Any]) -> dict[str, Any]:
        """What to add to the run's summary."""
        value_per_kwh = values.within_limits
        adjustment = run.adjustment(value_per_kwh)
        cost = paid = unserved_kwh = None
        if self._rules:
            paid, unserved_kwh = self._total(self._outcome_of_rules.paid), self._unserved_kwh
            cost = self._total(self._outcome_of_rules.adjusted(value_per_kwh) - adjustment)
        elif summary["mechanism"] == "rule_based":
            cost, paid, unserved_kwh = summary["total_cost"], summary["total_cost"], summary["unserved_kwh"]
        # By member: what the run leaves it with, beyond what it would have been left with alone.
        better_left = self._outcome_alone.adjustment(values.against_alone) - run.adjustment(values.against_alone)
        members = {
            name: member | {"saving_adjustment": float(own) if self._alone else None}
            for (name, member), own in zip(summary["members"].items(), better_left, strict=True)
        }
        stores = int(self._scenario.team.sum(len(value_per_kwh)))
        return {
            "adjusted_saving": self._alone and summary["alone_cost"] - summary["total_cost"] + self._total(better_left),
            "cost_adjustment": self._total(adjustment),
            "shortfall_cost": self._total(run.shortfall_cost),
            "alone_shortfall_cost": self._alone and self._total(self._outcome_alone.shortfall_cost),
            "rule_based_shortfall_cost": self._rules and self._total(self._outcome_of_rules.shortfall_cost),
            "stored_value_per_kwh": self._total(value_per_kwh) / stores if stores else None,
            "strategy": self._truthful and self._strategy(run, value_per_kwh),
            "rule_based_cost": cost,
            "rule_based_paid": paid,
            "rule_based_unserved_kwh": unserved_kwh,
            "notes": [*summary["notes"], *self._notes(summary)],
            "members": members,
        }

    def _strategy(self, run: Outcome, value_per_kwh: Floats) -> dict[str, Any]:
        strategic = np.array([member.strategic for member in self._members])
        gain = self._outcome_of_truth.adjusted(value_per_kwh) - run.adjusted(value_per_kwh)
        names = self._register.member_names
        return {
            "strategic": list(compress(names, self._register.by_member(strategic))),
            "gain": self._total(gain[strategic]),
            "others_loss": self._total(-gain[~strategic]),
            "gain_by_member": dict(zip(names, self._register.by_member(gain).tolist(), strict=True)),
        }

    def _total(self, values: Floats) -> float:
        return float(self._scenario.team.sum(values.sum()))

    def _notes(self, summary: dict[str, Any]) -> list[str]:
        short = list(compress(self._register.member_names, self._register.by_member(self._is_short)))
        short_anyway = {entry["member"] for entry in summary["shortfalls"]}
        no_worse = set(short) <= short_anyway and self._unserved_kwh <= summary["unserved_kwh"] + _NOTABLE_KWH
        if no_worse or not short:
            return []
        who = short[0] + (f" and {len(short) - 1} more" if len(short) > 1 else "")
        what = f"of {self._unserved_kwh:,.2f} kWh" if self._unserved_kwh > _NOTABLE_KWH else "of a store's bounds"
        return [f"Under simple rules, {who} would go short {what}. rule_based_cost counts that at the plans' penalty."]
