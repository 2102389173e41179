"""How a program shows in a batch: as two flows, of which the first is the power that it cannot do without.

The second is the rest. It is a part with a model of its own, which only the program knows. Both include zero, so that
a plan exists within any limit.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NoReturn

import numpy as np

from ...common.arrays import Floats, Ints
from ...common.errors import InputError
from ...series.window import Window
from ..batch.tables import DeviceBatch
from ..devices import Device
from ..parts import Convex, Flow, Part
from .program import Program

# Simple rules ask for the answer to a flat price, with a rho of this share of that price over the range.
RULE_RHO_SHARE = 0.01


@dataclass(slots=True)
class ProgramPart(Convex):
    """Without a program it is silent, and draws nothing."""

    program: Program | None = None

    needs_cvxpy: ClassVar[bool] = False

    def respond(self, price: Floats, target_kw: Floats, rho: Floats) -> tuple[Floats, float]:
        if self.program is None:
            return np.zeros_like(price), 0.0
        due_kw = _due_kw(self.program)
        power_kw, cost, _ = self.program.respond(price, target_kw + due_kw, rho)
        return power_kw - due_kw, cost

    def bound(self, price: Floats) -> float:
        if self.program is None:
            return 0.0
        return self.program.bound(price) - self.program.total(price, _due_kw(self.program), 0.0)

    def at_flat_price(self, price: float, steps: int) -> list[Floats]:
        """Its power, cost and state by step."""
        rho = RULE_RHO_SHARE * price / (np.max(np.subtract(self.high_kw, self.low_kw)) + 1e-3)
        power_kw, cost = self.respond(np.full(steps, price), np.zeros(steps), np.full(steps, rho))
        return [power_kw, np.full(steps, cost / steps), np.full(steps, np.nan)]


class ProgramDevice(Device):
    """Stands for all that is behind an external member's meter."""

    type: str = "program"
    member: str

    def parts(self, window: Window) -> list[Part]:
        return [Flow(0.0, 0.0, priority=1), ProgramPart(0.0, 0.0, self._refuse_cvxpy, np.nan)]

    def _refuse_cvxpy(self, *_: Any) -> NoReturn:
        raise InputError(
            f"member {self.member!r}: an external member cannot share a meter with one that needs cvxpy; expected no "
            "reference solver, device of your own or respond() behind that meter"
        )


def _due_kw(program: Program) -> Floats:
    return np.clip(0.0, program.low_kw, program.high_kw)


def program_rows(batch: DeviceBatch) -> Ints:
    """Among the customs. A program's first flow is the one before that of its row."""
    return np.flatnonzero([isinstance(part, ProgramPart) for part in batch.customs.part])


def with_programs(batch: DeviceBatch, programs: Mapping[int, Program]) -> DeviceBatch:
    """The batch with the ranges that these programs have stated, by member."""
    flows, parts = batch.flows, batch.customs.part.copy()
    for row in program_rows(batch):
        flow = batch.customs.flow[row]
        if program := programs.get(int(batch.flow_owners.member[flow])):
            due_kw = _due_kw(program)
            flows = flows.held_at(np.array([flow - 1]), due_kw[None], flows.cost_per_kwh[[flow - 1], 0])
            low_kw, high_kw = flows.low_kw[flow], flows.high_kw[flow] = (
                program.low_kw - due_kw,
                program.high_kw - due_kw,
            )
            parts[row] = replace(parts[row], low_kw=low_kw, high_kw=high_kw, program=program)
    return replace(batch, flows=flows, customs=batch.customs._replace(part=parts))
