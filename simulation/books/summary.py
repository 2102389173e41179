"""The running totals of a run, and the summary that they make."""

import platform
from collections import defaultdict
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import numpy as np

from ...agents.member_keys import device_names
from ...common.arrays import Floats, Values
from ...market.commitment.day_ahead import Bid
from ...market.market_keys import OBJECTIVE_UNITS
from ...market.settlement.billing import Billing, on_hosts
from ...scenarios.schema import Scenario
from ..case import is_small
from ..period import Period
from .alone import Alone
from .commitment_log import CommitmentLog
from .feeder_log import FeederLog
from .inventory import Inventory
from .market_totals import MarketTotals
from .metering import SHORTFALL_KINDS, Clearing, Community, Metering, Shortfalls

RESULTS_FORMAT = 1
_PACKAGES = ("wattpool", "mesa", "simpy", "networkx", "cvxpy", "clarabel", "highspy", "numba", "numpy", "pandas")
_SHOWN_SHORTFALLS = 5
_FOOTPRINTS = ("co2_kg", "primary_kwh", "alone_co2_kg", "alone_primary_kwh")
_NOTABLE_KWH = 0.01
_ABOVE_GAP = {
    "binaries": "with binary variables the bound is seldom tight, so the schedule may be nearer the optimum than that",
    "contracts": "these contracts are not convex, and the bound lets a meter draw and feed in at once and shared "
    "energy go to whoever gains most, so the schedule may be nearer the optimum than that",
    "resale": "a market without resale is not convex, and the bound lets stores and roofs resell, so the schedule may "
    "be nearer the optimum than that",
    "textbook": "textbook ADMM stops on its residuals, and smaller ones in market.textbook would narrow it",
    "external": "an external program's bound is loose or its respond is no minimiser, which `wattpool check-external` "
    "shows, or else binary variables keep it open",
    "own answers": "members answered with a respond() of their own, and the bound is that of their devices",
}
_WENT_SHORT = {
    "unserved": "went short of {:.3g} kWh",
    "below_minimum": "was up to {:.3g} kWh below its minimum",
    "above_maximum": "was up to {:.3g} kWh above its maximum",
}


@dataclass
class _Shortfall:
    first: int
    last: int = 0
    steps: int = 0
    energy_kwh: float = 0.0
    """The sum of what went unserved, or the furthest that a store was outside its bounds."""


class Totals:
    def __init__(
        self,
        scenario: Scenario,
        devices: Inventory,
        billing: Billing,
        metering: Metering,
        feeder_log: FeederLog,
        commitments: CommitmentLog,
    ) -> None:
        self._commitments, self._metering = commitments, metering
        self._scenario, self._devices, self._billing, self._feeder_log = scenario, devices, billing, feeder_log
        self.by_member: dict[str, Floats] = defaultdict(lambda: np.zeros(len(devices.member_names)))
        self._sums: dict[str, float] = defaultdict(float)
        self._peaks: dict[str, float] = defaultdict(float)
        self.stored_change_kwh, self.out_of_time = 0.0, 0
        self.of_market = MarketTotals(devices.member_names)
        self._shortfalls: dict[tuple[int, int], _Shortfall] = {}

    def add(self, accounts: dict[str, Floats], community: Community, short: Shortfalls, plan: Clearing) -> None:
        hours = self._scenario.axis.step_h
        for name in ("bill", "alone", "fee", "own_cost", "rent", "imbalance"):
            self.by_member[name] += accounts[name].sum(axis=1)
        self.by_member["drawn_kwh"] += hours * np.maximum(accounts["power_kw"], 0).sum(axis=1)
        self.by_member["shared_kwh"] += hours * accounts["shared_kw"].sum(axis=1)
        self.by_member["fed_in_kwh"] += hours * np.maximum(-accounts["power_kw"], 0).sum(axis=1)

        import_kw, export_kw = np.maximum(community.net_kw, 0), np.maximum(-community.net_kw, 0)
        sums: dict[str, Values] = {
            "grid_cost": community.grid_cost,
            "import_kwh": hours * import_kw,
            "export_kwh": hours * export_kw,
            "generation_kwh": hours * community.generation_kw,
            "curtailed_kwh": hours * community.curtailed_kw,
            "traded_kwh": hours * community.traded_kw,
            "generation_exported_kwh": hours * np.minimum(export_kw, community.generation_kw),
            "clearings": 1,
            "out_of_rounds": plan.out_of_rounds,
            "loss": np.nan_to_num(plan.loss),
            "turnover": plan.turnover,
            "penalty": plan.shortfall_penalty,
        }
        for name, values in sums.items():
            self._sums[name] += float(np.sum(values))
        peaks = {"import_kw": import_kw.max(), "export_kw": export_kw.max(), "gap": plan.gap}
        for name, value in peaks.items():
            self._peaks[name] = float(np.maximum(self._peaks[name], value))

        for step, device, kind, energy_kwh in zip(*(column.tolist() for column in short), strict=True):
            entry = self._shortfalls.setdefault((device, kind), _Shortfall(step))
            entry.first, entry.last, entry.steps = min(entry.first, step), max(entry.last, step), entry.steps + 1
            entry.energy_kwh = entry.energy_kwh + energy_kwh if kind == 0 else max(entry.energy_kwh, energy_kwh)

    def add_bid(self, bid: Bid) -> None:
        self._peaks["gap"] = max(self._peaks["gap"], bid.gap)
        self._sums["out_of_rounds"] += bid.out_of_rounds

    def add_bill_error(self, period: Period) -> None:
        self._sums["bill_error"] += period.bill_error

    def add_overlap(self, period: Period) -> None:
        """What the two registers of a `meter` device show beyond its net power."""
        if period.contracts is not None:
            overlap_kwh = period.batch.hours * period.contracts.supply.overlap_kw.sum(axis=1, keepdims=True)
            for name in ("drawn_kwh", "fed_in_kwh"):
                self.by_member[name] += on_hosts(overlap_kwh, period.batch.meters, period.batch.meter_of_member)[:, 0]

    def add_alone(self, alone: Alone) -> None:
        self._peaks["alone_gap"] = float(np.maximum(self._peaks["alone_gap"], alone.gap))
        self._sums["bill_error"] += alone.bill_error
        for name, by_member in alone.footprints.items():
            self.by_member[f"alone_{name}"] += by_member
        members, short = self._devices.member[alone.shortfalls.device], alone.shortfalls
        np.add.at(self.by_member["unserved_alone_kwh"], members, short.energy_kwh * (short.kind == 0))

    def summary(self, own_answers: bool) -> dict[str, Any]:
        """`own_answers` says whether any member answered the pool in a way of its own."""
        keys, axis, sums, members = self._scenario.keys, self._scenario.axis, self._sums, self.by_member
        team = self._scenario.team

        def total(name: str) -> float:
            return float(team.sum(members[name].sum()))

        fees, own_cost, imbalance = map(total, ("fee", "own_cost", "imbalance"))
        used_kwh = sums["generation_kwh"] + sums["import_kwh"] - sums["export_kwh"]
        has_alone = "alone" in keys.baselines
        shortfalls = self._listed_shortfalls()
        unserved_kwh: dict[str, float] = defaultdict(float)
        life_used = self._life_used()
        for entry in shortfalls:
            unserved_kwh[entry["member"]] += entry["energy_kwh"] * (entry["kind"] == "unserved")
        shortfalls = sorted(team.joined(shortfalls), key=lambda entry: -entry["energy_kwh"])
        return {
            "format": RESULTS_FORMAT,
            "name": keys.name,
            "seed": keys.seed,
            "start": axis.start.isoformat(),
            "end": axis.end.isoformat(),
            "step_h": axis.step_h,
            "mechanism": keys.market.mechanism,
            "objective": keys.market.objective,
            "settlement_rule": keys.settlement.rule,
            "own_suppliers": keys.has_own_suppliers,
            "sharing_rule": keys.sharing and keys.sharing.rule,
            "currency": keys.tariff.currency,
            "total_cost": sums["grid_cost"] + imbalance + fees + own_cost,
            "grid_cost": sums["grid_cost"],
            "imbalance_cost": imbalance,
            **self._commitments.summary(),
            "fees": fees,
            "own_cost": own_cost,
            "alone_cost": total("alone") if has_alone else None,
            "rent": total("rent"),
            **{
                f"{name}_kwh": sums[f"{name}_kwh"] for name in ("import", "export", "generation", "curtailed", "traded")
            },
            "stored_change_kwh": self.stored_change_kwh,
            "unserved_kwh": float(team.sum(sum(unserved_kwh.values()))),
            "peak_import_kw": self._peaks["import_kw"],
            "peak_export_kw": self._peaks["export_kw"],
            "self_consumption": _rest_of(sums["generation_exported_kwh"], sums["generation_kwh"]),
            "self_sufficiency": _rest_of(sums["import_kwh"], used_kwh),
            **{name: total(name) if name in members else None for name in _FOOTPRINTS},
            "gap": None if np.isnan(self._peaks["gap"]) else self._peaks["gap"],
            "loss_share": sums["loss"] / sums["turnover"] if keys.market.entry.scored else None,
            **self.of_market.summary(),
            "gap_target": keys.market.gap,
            "alone_gap": self._peaks["alone_gap"] if has_alone and not np.isnan(self._peaks["alone_gap"]) else None,
            "bill_error": None if np.isnan(sums["bill_error"]) else sums["bill_error"],
            "clearings": int(sums["clearings"]),
            "clearings_out_of_rounds": int(sums["out_of_rounds"]),
            "feeder": self._feeder_log.summary() or None,
            "warnings": [
                *self._feeder_log.warnings(),
                *self.of_market.warnings(),
                *self._warnings(shortfalls, own_answers),
                *self._short_alone(unserved_kwh),
            ],
            "notes": [*self._notes(), *self.of_market.notes()],
            "shortfalls": shortfalls,
            "members": {
                member.name: {
                    "kind": member.kind,
                    "bill": float(members["bill"][index]),
                    "alone": float(members["alone"][index]) if has_alone else None,
                    **{name: float(members[name][index]) for name in ("drawn_kwh", "fed_in_kwh", "shared_kwh")},
                    "unserved_kwh": unserved_kwh[member.name],
                    "life_used": life_used[index],
                    **{name: float(members[name][index]) if name in members else None for name in _FOOTPRINTS},
                    "home": member.home,
                    "tags": member.tags,
                    "state_units": {
                        name: device.state_unit
                        for name, device in zip(device_names(member.devices), member.devices, strict=True)
                        if device.state_unit
                    },
                }
                for index, member in enumerate(keys.members)
            },
            "versions": {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES},
        }

    def _life_used(self) -> dict[int, dict[str, float | None]]:
        """By member and device."""
        devices = self._devices
        device_of_row = dict(zip(devices.stores.tolist(), devices.device_of_store.tolist(), strict=True))
        found: dict[int, dict[str, float | None]] = defaultdict(dict)
        for row, assessor in self._metering.assessors.items():
            device, life = device_of_row[row], assessor.life_used
            found[int(devices.member[device])][devices.names[device]] = None if np.isnan(life) else life
        return found

    def _notes(self) -> list[str]:
        keys, notes = self._scenario.keys, list(self._scenario.notes)
        if keys.market.objective != "cost" and keys.market.mechanism != "rule_based":
            unit = OBJECTIVE_UNITS[keys.market.objective]
            notes.append(f"Plans and their gap are in {unit}. Bills are at the tariff's price for the last kWh.")
        if keys.market.entry.scored:
            loss_share = self._sums["loss"] / self._sums["turnover"]
            note = f"Its plans cost {loss_share:z.2%} of their turnover more than the pool's would have."
            if penalty := self._sums["penalty"] / self._sums["turnover"]:
                note += f" Planned shortfalls weigh {penalty:.2%}, also those in steps that a later plan replaced."
            notes.append(note)
        is_rough = keys.market.exact_bills == "auto" and not is_small(keys) and keys.bills_go_by_clearing
        if is_rough and (error := self._sums["bill_error"]) > 0:
            notes.append(
                f"A meter's bill or saving may be off by about {error:.2g}. market.exact_bills=always narrows that."
            )
        if capped := self._billing.capped_steps:
            notes.append(f"In {capped} steps the pool price was billed at its cap (settlement.price_cap_per_kwh).")
        horizon, replan = keys.control_steps(self._scenario.axis)
        is_blind = horizon == replan < self._scenario.axis.steps and keys.control.terminal == "constraint"
        if self._scenario.team.any(self._shortfalls) and is_blind and keys.market.mechanism != "rule_based":
            notes.append("No plan sees beyond the next one's start. A longer control.horizon may avoid shortfalls.")
        return notes

    def _listed_shortfalls(self) -> list[dict[str, Any]]:
        devices, axis = self._devices, self._scenario.axis
        return [
            {
                "member": devices.member_names[devices.member[device]],
                "device": devices.names[device],
                "kind": SHORTFALL_KINDS[kind],
                "energy_kwh": entry.energy_kwh,
                "steps": entry.steps,
                "from": axis.index[entry.first].isoformat(" ", "minutes"),
                "until": (axis.index[entry.last] + axis.step).isoformat(" ", "minutes"),
            }
            for (device, kind), entry in self._shortfalls.items()
        ]

    def _short_alone(self, unserved_kwh: dict[str, float]) -> list[str]:
        """Shortfalls are not billed, so going without looks cheap."""
        names = self._devices.member_names
        more_kwh = self.by_member["unserved_alone_kwh"] - [unserved_kwh[name] for name in names]
        short = self._scenario.team.joined(
            (names[row], more_kwh[row]) for row in np.flatnonzero(more_kwh > _NOTABLE_KWH)
        )
        if not short:
            return []
        who = short[0][0] + (f" and {len(short) - 1} more" if len(short) > 1 else "")
        return [
            f"Alone, {who} would go short of a further {sum(kwh for _, kwh in short):.3g} kWh. The bills alone "
            "leave that out, and adjusted_saving counts it at the plans' penalty. "
            "For heat from a network, backup_per_kwh gives it a price."
        ]

    def _warnings(self, shortfalls: list[dict[str, Any]], own_answers: bool) -> list[str]:
        market, gap, warnings = self._scenario.keys.market, self._peaks["gap"], []
        if unfinished := int(self._sums["out_of_rounds"]):
            warnings.append(
                f"{unfinished} of {int(self._sums['clearings'])} clearings ran out of rounds (market.max_rounds is "
                f"{market.max_rounds}). Their schedules meet the limits"
                + ("." if np.isnan(gap) else f", with a gap of up to {gap:.2g}.")
            )
        elif self.out_of_time:
            warnings.append(
                f"In {self.out_of_time} of {int(self._sums['clearings'])} plans the MILP ran out of time "
                f"(market.milp_seconds is {market.milp_seconds:g}). Their schedules meet the limits, and are the best "
                f"that it or rounding found, with a gap of up to {gap:.2g}."
            )
        elif gap > max(market.gap, 1e-6) and not market.entry.scored:
            cause = _ABOVE_GAP["own answers" if own_answers else "textbook" if market.textbook else "binaries"]
            if self._scenario.keys.has_own_suppliers and not (own_answers or market.textbook):
                cause = _ABOVE_GAP["contracts"]
            if market.mechanism == "peer_to_peer" and not own_answers:
                cause = _ABOVE_GAP["resale" if market.peers and not market.peers.resale else "binaries"]
            if self._scenario.keys.has_external_members and cause == _ABOVE_GAP["binaries"]:
                cause = _ABOVE_GAP["external"]
            warnings.append(f"The gap is {gap:.2g}, above the {market.gap:g} asked for: {cause}.")
        if self._peaks["alone_gap"] > max(market.gap, 1e-6):
            warnings.append(f"The costs alone are proven only to a gap of {self._peaks['alone_gap']:.2g}.")
        for entry in shortfalls[:_SHOWN_SHORTFALLS]:
            what = _WENT_SHORT[entry["kind"]].format(entry["energy_kwh"])
            warnings.append(
                f"{entry['member']} ({entry['device']}) {what} between {entry['from']} and {entry['until']}."
            )
        if len(shortfalls) > _SHOWN_SHORTFALLS:
            warnings.append(f"{len(shortfalls) - _SHOWN_SHORTFALLS} more shortfalls are listed in the summary.")
        return warnings


def _rest_of(part_kwh: float, whole_kwh: float) -> float | None:
    return min(max(1 - part_kwh / whole_kwh, 0.0), 1.0) if whole_kwh > 1e-9 else None
