"""A member's problem, and the changes that its behaviour makes to it."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ..series.window import Window
from .batch.assembly import LocalProblem
from .batch.flows import Flows
from .control.following import SetPoints
from .devices import Device
from .member_keys import device_names
from .parts import Convex, DepthCost, Flow, LevelCost, Part, Store, Task


def problem_of(devices: Iterable[Device], priority: float, comfort_factor: float, window: Window) -> LocalProblem:
    devices = list(devices)
    problem = LocalProblem([device.parts(window) for device in devices], priority)
    for device in devices:
        if device.partner is not None:
            device.couple(problem.parts_by_device[device_names(devices).index(device.partner)], window)
    return problem if comfort_factor == 1 else _with_comfort_scaled(problem, comfort_factor)


def _with_comfort_scaled(problem: LocalProblem, factor: float) -> LocalProblem:
    """Comfort is demand that can be dropped at a price, and the level of a store that only consumes."""

    def scaled(part: Part) -> Part:
        if isinstance(part, Store) and not np.any(part.discharge_kw):
            costs = [LevelCost(level, np.where(np.less(cost, 0), factor, 1) * cost) for level, cost in part.level_costs]
            return replace(part, level_costs=costs)
        if isinstance(part, Flow) and not np.any(part.low_kw) and part.free_kw is None:
            return replace(part, cost_per_kwh=factor * part.cost_per_kwh)
        return part

    return _with_each(problem, scaled)


def misstated(problem: LocalProblem, withheld_share: float, cost_factor: float) -> LocalProblem:
    """Only what serves no need of its own is withheld, so that a member never plans a shortfall for itself."""
    kept = 1 - withheld_share

    def stated(part: Part) -> Part:
        if isinstance(part, Store):
            return replace(
                part,
                discharge_kw=part.discharge_kw * (kept if part.carrier == "power" else 1),
                charge_cost_per_kwh=cost_factor * part.charge_cost_per_kwh,
                discharge_cost_per_kwh=cost_factor * part.discharge_cost_per_kwh,
                level_costs=[LevelCost(level, cost_factor * cost) for level, cost in part.level_costs],
                depth_costs=[DepthCost(size, cost_factor * cost) for size, cost in part.depth_costs],
            )
        if isinstance(part, Flow):
            fuelled = part.carrier == "power" and np.any(np.greater(part.cost_per_kwh, 0))
            return replace(
                part, low_kw=part.low_kw * (kept if fuelled else 1), cost_per_kwh=cost_factor * part.cost_per_kwh
            )
        return part

    return _with_each(problem, stated)


def _with_each(problem: LocalProblem, change: Callable[[Part], Part]) -> LocalProblem:
    return problem._replace(parts_by_device=[[change(part) for part in parts] for parts in problem.parts_by_device])


def layout_of(problem: LocalProblem) -> list[list[Any]]:
    """What a member must not misstate, since set-points are matched to the true parts by position."""
    return [[_fixed_in(part) for part in parts] for parts in problem.parts_by_device]


def _fixed_in(part: Part) -> Any:
    if isinstance(part, Flow):
        return Flow, part.carrier, part.heat_per_kw is None
    if isinstance(part, Store):
        return Store, part.carrier, len(part.depth_costs)
    if isinstance(part, Task):
        return Task, list(part.starts), part.profile_kw.tolist()
    return (Convex, part.formulate) if isinstance(part, Convex) else None


def for_true_flows(set_points: SetPoints, declared: Flows, true: Flows) -> SetPoints:
    """Set-points are shares of a flow's range. These give the same power where the declared range was untrue."""
    span_kw = true.high_kw - true.low_kw
    differs = ((declared.low_kw != true.low_kw) | (declared.high_kw != true.high_kw)) & (span_kw > 0)
    shares = set_points.flow_share.copy(), set_points.flow_first_share.copy()
    for share in shares:
        above_kw = declared.low_kw + share * (declared.high_kw - declared.low_kw) - true.low_kw
        share[differs] = np.clip(above_kw[differs] / span_kw[differs], 0, 1)
    return set_points._replace(flow_share=shares[0], flow_first_share=shares[1])
