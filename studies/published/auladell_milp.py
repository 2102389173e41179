"""The piecewise-linear MILP of Auladell (2019), equations 17 to 28 and 32 to 40, for one home and one day.

Two of its special ordered sets need no binaries: the calendar term is convex, and the cycle term is linear in the
energy moved.
"""

from typing import NamedTuple

import numpy as np

from ...agents.ageing.calendar_depth import CalendarDepth
from ...agents.batch.stores import stack_stores
from ...agents.devices.battery import Battery
from ...agents.devices.load import Load
from ...agents.devices.pv import Pv
from ...scenarios.schema import Scenario
from ...series.window import Window

BREAKPOINTS = np.linspace(0, 1, 11)  # the steps of 10% in the thesis's example


class Solution(NamedTuple):
    planned_cost: float
    exact_cost: float
    exact_ageing: float


def solve_milp(scenario: Scenario) -> Solution:
    """For a single member with a load, PV and a battery."""
    import cvxpy as cp

    load, pv, battery = scenario.keys.members[0].devices
    assert isinstance(load, Load) and isinstance(pv, Pv) and isinstance(battery, Battery)
    ageing = battery.ageing
    assert isinstance(ageing, CalendarDepth)
    tariff, steps, hours = scenario.keys.tariff, scenario.axis.steps, scenario.axis.step_h
    day, capacity_kwh = Window(scenario.axis, 0, steps), battery.capacity_kwh
    store = stack_stores([battery.store(day)], steps, hours, 0.0, np.ones(1))

    bought, sold, charge, discharge = (cp.Variable(steps, nonneg=True) for _ in range(4))
    charging, soc = cp.Variable(steps, boolean=True), cp.Variable(steps + 1, bounds=[0, 1])
    stored, taken = (hours / capacity_kwh * rate for rate in (store.gain[0, 0] * charge, store.drain[0] * discharge))
    physics = [
        bought - sold == day.by_step(load.power_kw) - day.by_step(pv.power_kw) + charge - discharge,
        charge <= store.charge_kw[0, 0] * charging,
        discharge <= store.discharge_kw[0, 0] * (1 - charging),
        soc[0] == store.start_kwh[0] / capacity_kwh,
        soc[1:] == store.keep[0] * soc[:-1] + stored - taken,
        soc[-1] >= soc[0],
    ]

    weights = cp.Variable((steps, len(BREAKPOINTS)), nonneg=True)
    calendar = [cp.sum(weights, axis=1) == 1, weights @ BREAKPOINTS == soc[1:]]
    calendar_life = cp.sum(weights @ ageing.life_per_day(BREAKPOINTS)) * hours / 24

    # A deeper day can be cheaper, so the depth must be pinned to steps that reach it.
    top, bottom = cp.Variable(), cp.Variable()
    at_top, at_bottom = (cp.Variable(steps + 1, boolean=True) for _ in range(2))
    in_range, moved = cp.Variable(len(BREAKPOINTS) - 1, boolean=True), cp.Variable(len(BREAKPOINTS) - 1, nonneg=True)
    cycles = [
        *(soc <= top, top <= soc + 1 - at_top, cp.sum(at_top) == 1),
        *(soc >= bottom, bottom >= soc - 1 + at_bottom, cp.sum(at_bottom) == 1),
        *(in_range @ BREAKPOINTS[:-1] <= top - bottom, top - bottom <= in_range @ BREAKPOINTS[1:]),
        *(cp.sum(in_range) == 1, cp.sum(moved) == cp.sum(stored + taken), moved <= steps * in_range),
    ]
    cycle_life = moved @ ageing.life_per_capacity_moved(BREAKPOINTS[1:])

    grid_cost = hours * (day.by_step(tariff.import_per_kwh) @ bought - day.by_step(tariff.export_per_kwh) @ sold)
    cost = grid_cost + (calendar_life + cycle_life) * ageing.replacement_per_kwh * capacity_kwh
    problem = cp.Problem(cp.Minimize(cost), [*physics, *calendar, *cycles])
    problem.solve(solver=cp.HIGHS, mip_rel_gap=1e-6)
    tally = ageing.tally(battery.pack)
    exact = float(tally(day, soc.value * capacity_kwh, charge.value - discharge.value)[0].sum())
    return Solution(float(problem.value), float(grid_cost.value) + exact, exact)
