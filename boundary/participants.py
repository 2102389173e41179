"""All that the market and the grid may ask of the members. docs/formulation.md has the equations.

Every array has one row a meter, and one column a step if it has two axes. `agents/participants.py` answers for a batch
of devices, and `combined.py` for several groups of members that know nothing of each other.
"""

from collections.abc import Sequence
from typing import Protocol, Self

from ..common.arrays import Flags, Floats, Ints
from .admm_state import AdmmState
from .figures import (
    Closing,
    Costs,
    Headroom,
    Moment,
    Offers,
    Position,
    Request,
    Rounded,
    Schedule,
    Shout,
    Signal,
    Surroundings,
    Terms,
)
from .meters import Meters
from .price_ties import Shifts


class Iterate(Protocol):
    """The primal iterate. It may still break the grid's limits, and leave binary variables fractional."""

    @property
    def meter_kw(self) -> Floats: ...

    @property
    def inner_price(self) -> Floats:
        """What a kWh is worth behind the meter."""

    @property
    def has_open_starts(self) -> bool:
        """Whether `round` has anything to choose."""

    def costs(self) -> Costs: ...

    def has_unserved(self) -> Flags:
        """Whether any demand is cut."""

    def fractional_kwh(self) -> Floats:
        """The energy that cannot be delivered as it stands, because a binary variable is fractional."""

    def yielding_kw(self) -> Floats:
        """How much of its power could make way for others."""

    def narrow_prices(self, shifts: Shifts, tolerance: float) -> Shifts:
        """Of these shifts of the inner prices, those under which it would still be the members' best answer."""

    def round(self, lowest_price: Floats, guide: tuple[Headroom, Terms] | None) -> list[Rounded]:
        """Schedules to try. `lowest_price` is the least that a kWh earns while no limit binds."""


class Subproblems(Protocol):
    """The members' problems during one clearing. They remember each round, to start the next one warm."""

    def prox(self, signal: Signal, profile_kw: Floats) -> None:
        """The x-update, equation (5). It fills in the rows of the active meters."""

    def dual_value(self, price: Floats, active: Flags) -> Floats:
        """Each active meter's term of the dual function, equation (9), or a lower bound on it."""

    def integer_dual_value(self, terms: Terms, meters: Flags) -> Floats:
        """A lower bound on the same with whole binary variables, or minus infinity. A fee may be negative."""

    def iterate(self) -> Iterate:
        """What is behind the last answers."""

    def averaged(self, weight: float) -> Iterate:
        """The running mean of the iterates, after moving it toward the present one by this weight."""

    def fix_binaries(self, meters: Flags, room: Headroom, starts: Schedule) -> Floats:
        """Fix the binary variables behind these meters. Returns the power that can then no longer make way."""

    def retry_binaries(self, meters: Flags, schedule: Schedule, planned: "Delivery", around: Surroundings) -> Floats:
        """Fix the binary variables behind these meters anew, from a schedule on paper. Returns the flows by bus."""

    def states(self) -> list[AdmmState]:
        """What the members carry from round to round behind their meters."""

    def are_minimisers(self) -> bool:
        """False once a member has given an answer of its own, which need not lead to the optimum."""


class Delivery(Protocol):
    """A schedule as it is carried out, on paper or for real."""

    @property
    def meter_kw(self) -> Floats:
        """The readings of the steps so far."""

    def follow(self, start: int, stop: int) -> None:
        """Carry out these steps, blind to the grid. Later steps may have been followed already, and are void."""

    def offers(self, step: int, request: Request) -> Offers:
        """How each meter could move from where it stands, sorted by meter. Equal costs are merged behind it."""

    def accept(self, step: int, taken_kw: Floats) -> None:
        """Move by this much of each of the last offers."""

    def finish(self) -> None:
        """The last step is over."""

    def costs(self) -> Costs: ...

    def has_unserved(self) -> Flags: ...

    def schedule(self) -> Schedule:
        """The one that repeats what was delivered."""


class Trader(Protocol):
    """The members in an auction, one step after the other."""

    def is_binding(self, step: int) -> bool:
        """False for a step that a later plan will replace."""

    def bids(self, step: int) -> Offers: ...

    def quote(self, row: int, moment: Moment) -> float:
        """In a continuous auction, the price at which one of the last bids is put on the book now."""

    def hear(self, shout: Shout, left_kw: Floats) -> None:
        """`left_kw` is how much of each of the last bids is still to be traded."""

    def fill(self, step: int, traded_kw: Floats, price: Floats, closing: Closing) -> None:
        """How much of each of the last bids was traded, and at what price."""

    def schedule(self) -> Schedule:
        """The one that keeps to the trades."""


class Participants(Protocol):
    """The members over the horizon of one plan."""

    @property
    def meters(self) -> Meters: ...

    @property
    def step_h(self) -> float: ...

    @property
    def thread_safe(self) -> bool:
        """Whether separate selections of them may be cleared at the same time."""

    def power_range(self) -> tuple[Floats, Floats]:
        """The lowest and the highest power that each meter could show."""

    def served_range(self, may_curtail: Flags) -> tuple[Floats, Floats]:
        """The same without any shortfall. Output that costs nothing is curtailed only in the steps that are marked."""

    def workload(self) -> Floats:
        """A measure of how many rounds each meter will need, by which work is shared between threads."""

    def backup_price(self) -> Floats:
        """For a heat meter, what a kWh from its dearest source costs. Otherwise minus infinity."""

    def select(self, meters: Flags) -> Self:
        """Those behind these meters. A member's meters go together."""

    def truthful(self) -> Self:
        """The same, with every answer left to the solver. It is for measuring a plan against the optimum."""

    def subproblems(self, price_level: Floats, meters: Meters, exact: bool) -> Subproblems:
        """`meters` may have other fees than their own. Unless `exact`, an x-update need only approach the minimiser."""

    def by_rule(self, price_level: float) -> Schedule:
        """What their simple controllers would do."""

    def merge(self, pieces: Sequence[tuple[Flags, Schedule]]) -> Schedule:
        """One schedule from those of selections. It says nothing useful of the meters that they leave out."""

    def adopt(self, schedule: Schedule, other: Schedule, meters: Flags) -> None:
        """Change a schedule so that these meters follow the other one."""

    def reprice(self, schedule: Schedule, inner_price: Floats, meters: Flags) -> None:
        """Change a schedule so that those who share one of these meters trade at this price."""

    def deliver(self, schedule: Schedule, root_of_meter: Ints) -> Delivery:
        """On paper, over the whole horizon. A shared battery that follows a rule balances the meters under its root."""

    def expected_prices(self, sell: Floats, buy: Floats) -> tuple[Floats, Floats]:
        """What they expect a kWh to earn and to cost in an auction under this tariff. They plan for that."""

    def trader(self, planned: Delivery, sell: Floats, buy: Floats) -> Trader:
        """They bid what a delivery on paper leaves them with. `sell` and `buy` are the tariff."""


class StochasticParticipants(Participants, Protocol):
    """Members that can plan for several stochastic scenarios at once."""

    def stacked(self, scenarios: Sequence[Self], weights: Floats, position: Position) -> Self:
        """The meters of each scenario with their costs weighted, and then one a scenario that supplies the position.

        With an excess there follow one a scenario that draws it, and one a scenario that supplies it.
        """
