"""The shapes in which a device states its physics.

The cvxpy model, the compiled solver and the delivery all work from these, so a device knows none of the three.
Power is in kW, positive when consumed. A value is one number or one for each step of the window.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple

from ..common.arrays import Floats, Values

Carrier = Literal["power", "heat"]


@dataclass(slots=True)
class Flow:
    """Power that is chosen afresh in each step, between `low_kw` and `high_kw`. Zero must be among the choices.

    It costs `cost_per_kwh * (free_kw - power)`: by default for each kWh generated, and each kWh of demand not served.
    """

    low_kw: Values
    high_kw: Values
    cost_per_kwh: Values = 0.0
    free_kw: Values | None = None
    priority: float = 0.0
    """Above 0, this is demand that is cut only when nothing else helps, and the later the higher its priority. The cut
    is reported as a shortfall, and is not billed."""
    carrier: Carrier = "power"
    heat_per_kw: Values | None = None
    """The heat consumed with each kW consumed: a CHP's heat-to-power ratio, or minus a heat pump's COP."""
    ramp_kw_per_h: float | None = None
    rule_share: float = 1.0
    """Where a simple controller puts it, from 0 at `low_kw` to 1 at `high_kw`, unless a limit or a heat balance needs
    otherwise."""
    co2_kg_per_kwh: float = 0.0
    primary_per_kwh: float = 0.0
    """What goes with each kWh that is paid for, as `cost_per_kwh` does."""


class LevelCost(NamedTuple):
    """A cost for each hour and kWh that a store is above a level. If `per_kwh_h` is negative, for being below it."""

    level_kwh: Values
    per_kwh_h: Values


class DepthCost(NamedTuple):
    """The cost of a kWh discharged from one slice of a cycle's depth, measured as `discharge_kw` is."""

    size_kwh: float
    per_kwh: float


@dataclass(slots=True)
class Store:
    """Energy that carries over from step to step. In continuous time, with `E` in kWh:

    dE/dt = charge_efficiency * charge - discharge / discharge_efficiency + inflow_kw - demand_kw - loss_per_h * E
    """

    initial_kwh: float
    low_kwh: Values
    high_kwh: Values
    charge_kw: Values
    discharge_kw: Values = 0.0
    charge_efficiency: Values = 1.0
    discharge_efficiency: float = 1.0
    loss_per_h: float = 0.0
    inflow_kw: Values = 0.0
    """What the surroundings add, or take if negative."""
    demand_kw: Values = 0.0
    """The service that the store exists for. What an empty store cannot give is reported as a shortfall."""
    min_charge_kw: float = 0.0
    """It charges at this power or more, or not at all."""
    end_kwh: float | None = None
    """The level that every plan should end at or above. The default is `initial_kwh`."""
    charge_cost_per_kwh: float = 0.0
    discharge_cost_per_kwh: float = 0.0
    level_costs: Sequence[LevelCost] = ()
    depth_costs: Sequence[DepthCost] = ()
    """From the shallowest slice on, at rising costs. The last slice reaches to the bottom."""
    carrier: Carrier = "power"
    rule_kwh: Values | None = None
    """The level that a simple controller holds. Without one, it keeps at zero what `rule_balances` names."""
    rule_balances: Literal["meter", "community"] = "meter"
    state_per_kwh: float = 1.0
    """Turns the energy into the `state` of the results, such as a temperature."""
    spills_freely: bool = False
    """Whether its inflow is an offer, of which it may leave any part."""
    may_export: bool = True
    may_charge_from_grid: bool = True
    later_kwh: float = 0.0
    """The demand that it is known to have after the window. Under a terminal value, a surplus is kept for that."""


@dataclass(slots=True)
class Task:
    """A power profile that runs without a break, once for each range of starts. By rule it starts at once."""

    profile_kw: Floats
    starts: Sequence[tuple[int, int]]
    """The first and the last step at which it may start, counted from the start of the whole run. Listed are all
    that could touch the window, and no two of them could overlap."""
    priority: float = 1.0


class Formulation(NamedTuple):
    """A device's own cvxpy model over one window."""

    constraints: Sequence[Any] = ()
    cost: Any = 0.0
    """A convex cost for each step, or one for the whole window, which is then billed evenly over it."""
    state: Any = None
    """The state at the end of each step. The next plan starts from it."""


@dataclass(slots=True)
class Convex:
    """Any convex device. Its owner uses the reference solver, and delivery follows the plan."""

    low_kw: Values
    high_kw: Values
    formulate: Callable[[Any, float], Formulation]
    """Given the cvxpy variable of its power, and its state at the start of the window."""
    initial_state: float = 0.0
    label: str = "a device"
    """For messages."""

    needs_cvxpy: ClassVar[bool] = True


Part = Flow | Store | Task | Convex
