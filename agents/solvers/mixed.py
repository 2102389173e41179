"""Meters on different local solvers, answering as one."""

import numpy as np

from ...common.arrays import Flags, Floats, take_rows
from ..fleet import Fleet, Proposal
from ..subsets import of_members, put_rows
from .base import LocalSolver, Signal
from .compiled import CompiledSolver
from .softness import Softness


def local_solver(fleet: Fleet, price_level: Floats) -> LocalSolver:
    """The solver that the fleet's meters ask for."""
    return (MixedSolver if fleet.meters.by_reference.any() else CompiledSolver)(fleet, price_level)


class MixedSolver:
    def __init__(self, fleet: Fleet, price_level: Floats) -> None:
        from .reference import ReferenceSolver  # cvxpy takes a second to import

        self._proposal = fleet.empty_proposal()
        present, by_reference = fleet.meter_of_member >= 0, fleet.meters.by_reference[fleet.meter_of_member]
        kinds: list[tuple[type[LocalSolver], Flags]] = [
            (ReferenceSolver, present & by_reference),
            (CompiledSolver, present & ~by_reference),
        ]
        self._groups = []
        for kind, members in kinds:
            if members.any():
                own, rows = of_members(fleet, members)
                self._groups.append((kind(own, price_level[rows.meter]), members, rows))

    def answer(self, signal: Signal, profile_kw: Floats) -> None:
        for solver, _, rows in self._groups:
            own_kw = profile_kw[rows.meter]
            solver.answer(take_rows(signal, rows.meter), own_kw)
            profile_kw[rows.meter] = own_kw

    def least_cost(self, price: Floats, active: Flags) -> Floats:
        cost = np.zeros(len(price))
        for solver, _, rows in self._groups:
            cost[rows.meter] = solver.least_cost(price[rows.meter], active[rows.meter])
        return cost

    def proposal(self) -> Proposal:
        for solver, _, rows in self._groups:
            put_rows(self._proposal, solver.proposal(), rows)
        return self._proposal

    def inner_states(self) -> list[Softness]:
        return [state for solver, _, _ in self._groups for state in solver.inner_states()]

    def narrow(self, fleet: Fleet) -> None:
        for solver, members, _ in self._groups:
            solver.narrow(of_members(fleet, members)[0])
