"""Delivery with external programs. Each is told what the grid allows it, and the others make up for what it draws."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from statistics import median

from ..agents.batch.flows import Flows
from ..agents.external.device import program_rows
from ..agents.external.process import ProgramError
from ..agents.external.program import TOLERANCE_KW, Program
from ..grid.dispatch import Dispatch
from ..series.window import Window
from .period import Period

# Where a limit calls for a cut, a program that has strayed goes after the stores' detours, and before anyone's demand.
STRAYING_SHARE_OF_LOST_LOAD = 0.1


class ExternalDispatch(Dispatch):
    def __init__(
        self, period: Period, programs: Mapping[int, Program], tell: Callable[[Window, int, dict[int, float]], None]
    ) -> None:
        """`programs` are by member. After each step, `tell` gets the step and how far each member strayed."""
        batch, steps = period.batch, period.window.steps
        super().__init__(period.delivery, batch.meters, period.physical, steps)
        self._trial = Dispatch(period.delivery, batch.meters, period.physical, steps + 1)  # so that it never finishes
        self._window, self._tell, self._flow_kw = period.window, tell, period.measured.flow_kw
        self._followed, self._booked = period.delivery.batch.flows, batch.flows
        self._cost, self._penalty_per_kwh = (
            period.set_points.custom_cost,
            STRAYING_SHARE_OF_LOST_LOAD * batch.lost_load_per_kwh,
        )
        self._shares = period.set_points.flow_share, period.set_points.flow_first_share
        rows = program_rows(batch)
        flows = batch.customs.flow[rows]
        each = zip(batch.flow_owners.member[flows].tolist(), rows.tolist(), flows.tolist(), strict=True)
        self._each = [(member, programs[member], row, flow) for member, row, flow in each if member in programs]

    def carry_out(self, start: int, stop: int) -> None:
        for step in range(start, stop):
            # Those that have failed draw nothing, and the others' orders must allow for that.
            for _, program, _, flow in self._each:
                if program.fault:
                    self._hold(flow, step, 0.0, 0.0)
            self._trial.carry_out(step, step + 1)
            strayed_kw = {member: self._ask(program, row, flow, step) for member, program, row, flow in self._each}
            super().carry_out(step, step + 1)
            self._tell(self._window, step, strayed_kw)

    def _ask(self, program: Program, row: int, flow: int, step: int) -> float:
        """Returns how far it strayed from its order."""
        both = slice(flow - 1, flow + 1)
        order_kw, drawn_kw, cost = float(self._flow_kw[both, step].sum()), 0.0, 0.0
        if not program.fault:
            with suppress(ProgramError):
                drawn_kw, cost = program.deliver(step, order_kw)
        self._cost[row, step] = cost
        if program.fault:
            self._hold(flow, step, 0.0, 0.0)
        elif (strayed_kw := abs(drawn_kw - order_kw)) > TOLERANCE_KW:
            # What the grid had cut from its plan stays a shortfall, unless it took that all the same.
            due_kw = float(self._booked.free_kw[both, step].sum())
            cut_kw = median([0.0, due_kw - order_kw, due_kw - drawn_kw])
            self._hold(flow, step, drawn_kw, drawn_kw + cut_kw)
            return strayed_kw
        return 0.0

    def _hold(self, flow: int, step: int, drawn_kw: float, due_kw: float) -> None:
        """All of its power goes on its second flow."""
        for row, power_kw, own_due_kw in ((flow - 1, 0.0, 0.0), (flow, drawn_kw, due_kw)):
            _set(self._followed, row, step, power_kw, self._penalty_per_kwh)
            _set(self._booked, row, step, own_due_kw, abs(self._booked.cost_per_kwh[row, step]))
            for share in self._shares:
                share[row, step] = power_kw >= 0


def _set(flows: Flows, row: int, step: int, power_kw: float, penalty_per_kwh: float) -> None:
    flows.low_kw[row, step], flows.high_kw[row, step] = min(power_kw, 0.0), max(power_kw, 0.0)
    flows.free_kw[row, step] = power_kw
    flows.cost_per_kwh[row, step] = -penalty_per_kwh if power_kw < 0 else penalty_per_kwh
