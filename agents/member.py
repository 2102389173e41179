"""The Mesa agents."""

from collections.abc import Callable
from operator import is_
from typing import Any, Generic, Protocol, TypeVar, cast

import mesa
import pandas as pd
from numpy.typing import ArrayLike

from ..common.arrays import Floats
from ..common.errors import InputError, suggest
from ..common.own_code import checked_signal, numbers, values_for
from ..series.window import Window
from .batch.assembly import LocalProblem
from .batch.tables import Solve
from .behaviour import misstated, problem_of
from .external.device import ProgramDevice
from .member_keys import MemberKeys, device_names

Value = TypeVar("Value")


class Link(Protocol):
    """An agent's line to the run. The figures of all agents are kept side by side in arrays."""

    @property
    def time(self) -> pd.Timestamp: ...
    def past_prices(self, member: int) -> Floats: ...
    def power_kw(self, member: int) -> float: ...
    def states(self, member: int) -> dict[str, float]: ...
    def bill(self, member: int) -> float: ...
    def alone(self, member: int) -> float: ...
    def order(self, member: int, device: str, power_kw: float) -> None: ...
    def solver(self, member: int) -> tuple[Solve, int]:
        """For the plan that is being cleared, or else the one in force. With it comes the number of its steps."""


class _Given(Generic[Value]):
    """A property that gives way to an attribute of the same name, which a subclass may have for its own ends."""

    def __init__(self, read: Callable[[Any], Value]) -> None:
        self._read, self.__doc__ = read, read.__doc__

    def __get__(self, member: Any, owner: type) -> Value:
        return cast(Value, self) if member is None else self._read(member)


class Member(mesa.Agent):
    """A party to the pool. It owns its devices and its problem, and the market sees only its meter.

    A subclass can act in each step, answer the pool itself, or state another problem. Members that do not override
    `respond` are solved together in one compiled batch.
    """

    def __init__(self, model: mesa.Model, keys: MemberKeys, index: int) -> None:
        super().__init__(model)
        self.name, self.kind, self.tags = keys.name, keys.kind, keys.tags
        self.index = self.__place = index
        self.devices = dict(zip(device_names(keys.devices), keys.devices, strict=True))
        if keys.external:
            self.devices["program"] = ProgramDevice(member=keys.name, invest=None)
        self.unplugged: set[str] = set()
        """The devices that are away, and so can neither charge nor discharge."""
        self.priority = keys.priority
        self.behaviour = keys.behaviour
        self.comfort_factor, self.cost_factor = keys.comfort_factor or 1.0, keys.cost_factor or 1.0
        self.withheld_share = keys.withheld_share or 0.0
        self.in_pool = keys.behaviour != "outside"
        """A member behind another's meter goes where that meter goes."""
        for name, value in values_for(type(self), keys.parameters).items():
            setattr(self, name, value)

    # What a subclass overrides.

    def step(self) -> None:
        """Called in every time step, before delivery."""

    def respond(self, price: ArrayLike, target_kw: ArrayLike, rho: ArrayLike) -> Floats:
        """Its meter's profile that minimises own cost an hour + price * p + rho/2 * (p - target)^2, all by step."""
        solve, steps = self._link.solver(self.place_in_scenario)
        return solve(*checked_signal(price, target_kw, rho, (steps,)))

    def problem(self, window: Window) -> LocalProblem:
        """The truth: what its devices can do, and what that costs it."""
        return problem_of(self.devices.values(), self.priority, self.comfort_factor, window)

    def declare(self, problem: LocalProblem, window: Window) -> LocalProblem:
        """The problem that it plans with. Delivery and bills go by the truth, whatever this says."""
        return misstated(problem, self.withheld_share, self.cost_factor) if self.strategic else problem

    def wants_pool(self, saving_per_day: float, least_per_day: float) -> bool:
        """Asked on each billing date, with what the pool saved behind its meter, or would have."""
        return saving_per_day >= least_per_day if self.in_pool else saving_per_day > least_per_day

    # What it can do and know.

    def set_power(self, device: str, kw: float) -> None:
        """Order a device for this step, positive to consume. Its physics and the grid's limits still hold."""
        if device not in self.devices:
            raise InputError(f"member {self.name!r}: unknown device {device!r}; {suggest(device, self.devices)}")
        power_kw = numbers(kw, [()], lambda: f"member {self.name!r}", f"one finite power for device {device!r}")
        self._link.order(self.place_in_scenario, device, float(power_kw))

    @_Given
    def time(self) -> pd.Timestamp:
        """The start of the step that is delivered next."""
        return self._link.time

    @_Given
    def past_prices(self) -> Floats:
        """The price at its bus in each delivered step."""
        return self._link.past_prices(self.place_in_scenario)

    @property
    def power_kw(self) -> float:
        """Its net power in the step that was delivered last."""
        return self._link.power_kw(self.place_in_scenario)

    @property
    def states(self) -> dict[str, float]:
        """The present state of each device that has one."""
        return self._link.states(self.place_in_scenario)

    @property
    def bill(self) -> float:
        """Its bill at the pool price, up to the last metering."""
        return self._link.bill(self.place_in_scenario)

    @property
    def alone(self) -> float:
        """What the same time would have cost it by itself."""
        return self._link.alone(self.place_in_scenario)

    # What the model calls.

    @property
    def place_in_scenario(self) -> int:
        """Unlike `index`, which a subclass may take for its own ends, this cannot be changed."""
        return self.__place

    @property
    def strategic(self) -> bool:
        return self.behaviour == "strategic" or overrides(self, "declare")

    def is_as_written(self, keys: MemberKeys) -> bool:
        """Whether its true problem is the one that follows from these keys."""
        if keys.external:
            return True
        same = len(self.devices) == len(keys.devices) and all(map(is_, self.devices.values(), keys.devices))
        same &= (self.priority, self.comfort_factor) == (keys.priority, keys.comfort_factor or 1.0)
        return same and not overrides(self, "problem")

    def arrive(self, device: str) -> None:
        self.unplugged.discard(device)

    def depart(self, device: str) -> None:
        self.unplugged.add(device)

    @property
    def _link(self) -> Link:
        return self.model.link


_AS_BUILT = dict(vars(Member))


def overrides(member: Member, method: str) -> bool:
    return getattr(getattr(member, method), "__func__", None) is not _AS_BUILT[method]


class Household(Member):
    pass


class School(Member):
    pass


class ElectricVehicle(Member):
    pass


AGENT_CLASSES: dict[str, type[Member]] = {"household": Household, "school": School, "ev": ElectricVehicle}
