"""What a run is compared with: its days lived again by each member alone, under simple rules, and with all truthful."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..agents.member import Member
from ..common.arrays import Floats
from ..scenarios.schema import Scenario
from .books.inventory import Inventory
from .books.metering import shortfalls
from .case import Case, all_truthful, each_alone, under_simple_rules
from .gate import Gate
from .period import Billed
from .simulation import Simulation
from .valuation import Outcome, StoreValues

_NOTABLE_KWH = 0.01


class Baselines:
    """They keep step with the run, so that they see the same events and the same members in the pool."""

    def __init__(
        self, scenario: Scenario, members: Sequence[Member], devices: Inventory, simulate: Callable[[Case], Simulation]
    ) -> None:
        self._scenario, self._members, self._devices = scenario, members, devices
        chosen, by_rule = scenario.keys.baselines, scenario.keys.market.mechanism == "rule_based"
        strategic = any(member.strategic for member in members)
        self._alone = simulate(each_alone(scenario)) if "alone" in chosen else None
        self._rules = simulate(under_simple_rules(scenario)) if "rule_based" in chosen and not by_rule else None
        self._truthful = simulate(all_truthful(scenario)) if "truthful" in chosen and strategic else None
        self.alone: Billed | None = None
        """Of the period under way."""
        self._outcome_alone, self._outcome_of_rules, self._outcome_of_truth = (Outcome(devices) for _ in range(3))
        self._unserved_kwh = 0.0
        self._short: set[int] = set()

    def live(self, gate: Gate) -> None:
        if self._truthful:
            self._outcome_of_truth.add(self._truthful.live(gate))
        if self._rules:
            billed = self._rules.live(gate)
            self._outcome_of_rules.add(billed)
            short = shortfalls(billed.period)
            self._unserved_kwh += float(short.energy_kwh[short.kind == 0].sum())
            self._short.update(self._devices.member[short.device[short.energy_kwh > _NOTABLE_KWH]].tolist())
            del billed
        if self._alone:  # last, since its tables are kept until the period is booked
            self.alone = self._alone.live(gate)
            self._outcome_alone.add(self.alone)

    def beside(self, run: Outcome, values: StoreValues, summary: dict[str, Any]) -> dict[str, Any]:
        """What to add to the run's summary."""
        value_per_kwh = values.within_limits
        adjustment = run.adjustment(value_per_kwh)
        cost = paid = unserved_kwh = None
        if self._rules:
            paid, unserved_kwh = float(self._outcome_of_rules.paid.sum()), self._unserved_kwh
            cost = float((self._outcome_of_rules.adjusted(value_per_kwh) - adjustment).sum())
        elif summary["mechanism"] == "rule_based":
            cost, paid, unserved_kwh = summary["total_cost"], summary["total_cost"], summary["unserved_kwh"]
        # By member: what the run leaves it with, beyond what it would have been left with alone.
        better_left = self._outcome_alone.adjustment(values.against_alone) - run.adjustment(values.against_alone)
        members = {
            name: member | {"saving_adjustment": float(own) if self._alone else None}
            for (name, member), own in zip(summary["members"].items(), better_left, strict=True)
        }
        return {
            "adjusted_saving": self._alone and summary["alone_cost"] - summary["total_cost"] + float(better_left.sum()),
            "cost_adjustment": float(adjustment.sum()),
            "shortfall_cost": float(run.shortfall_cost.sum()),
            "alone_shortfall_cost": self._alone and float(self._outcome_alone.shortfall_cost.sum()),
            "rule_based_shortfall_cost": self._rules and float(self._outcome_of_rules.shortfall_cost.sum()),
            "stored_value_per_kwh": float(value_per_kwh.mean()) if len(value_per_kwh) else None,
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
        return {
            "strategic": [member.name for member in self._members if member.strategic],
            "gain": float(gain[strategic].sum()),
            "others_loss": float(-gain[~strategic].sum()),
            "gain_by_member": {member.name: float(gain[member.place_in_scenario]) for member in self._members},
        }

    def _notes(self, summary: dict[str, Any]) -> list[str]:
        short = [self._devices.member_names[member] for member in sorted(self._short)]
        short_anyway = {entry["member"] for entry in summary["shortfalls"]}
        no_worse = set(short) <= short_anyway and self._unserved_kwh <= summary["unserved_kwh"] + _NOTABLE_KWH
        if no_worse or not short:
            return []
        who = short[0] + (f" and {len(short) - 1} more" if len(short) > 1 else "")
        what = f"of {self._unserved_kwh:,.2f} kWh" if self._unserved_kwh > _NOTABLE_KWH else "of a store's bounds"
        return [f"Under simple rules, {who} would go short {what}. rule_based_cost counts that at the plans' penalty."]
