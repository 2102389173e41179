"""The scenario's `market` block."""

from typing import Annotated

from pydantic import Field, ValidationInfo, field_validator

from ..common.keys import PLUGIN_HINT, Keys, Number, Parameters, Positive, PositiveCount, Solver, one_of
from ..common.own_code import check_parameters
from ..series.durations import Duration
from .mechanisms import MECHANISMS, MechanismEntry
from .options import SolverOptions, Textbook
from .peers.peer_keys import PeerKeys

LOST_LOAD_OVER_HIGHEST_PRICE = 30
MAX_ROUNDS = 5000
OBJECTIVE_UNITS = {"cost": "money", "co2": "kg of CO2", "self_reliance": "kWh of import"}


class MembershipKeys(Keys):
    """Members leave and join the pool by their own savings."""

    billing_period: Duration
    """The time between the dates on which they decide, a whole number of steps."""
    least_saving_per_day: Number = 0.0
    """What being in the pool must save behind a meter to be worth the trouble."""


class TextbookKeys(Keys):
    """ADMM as the textbook has it: exact local solves, one fixed rho, and a stop on the residuals."""

    rho: Positive | None = None
    """The penalty, in money per kWh and kW. The default follows from the price level and the meters' mean range."""
    primal_residual_kw: Positive = 0.001
    """It stops once the primal residual is no larger than this, and the dual residual is small too."""
    dual_residual: Positive | None = None
    """The same for the dual residual, in money per kWh. The default is a thousandth of the mean price."""


class Market(Keys):
    """How plans are made."""

    mechanism: Annotated[str, one_of(MECHANISMS, PLUGIN_HINT)] = "admm"
    """`admm` is the pool. The baselines are `central` (one solve), `alone` (no pool) and `rule_based`.
    Other markets are `lagrangian`, `uniform_auction`, `pay_as_bid`, `continuous_auction`, `peer_to_peer`,
    `best_response` and [your own](extending.md#a-mechanism)."""
    parameters: Parameters | None = None
    """The [parameters](extending.md#parameters) of a mechanism of your own."""
    objective: Annotated[str, one_of(OBJECTIVE_UNITS)] = "cost"
    """What plans minimise: `cost`, `co2`, or with `self_reliance` the energy imported. Bills stay in money."""
    money_weight: Positive = Field(default=0.01, le=1)
    """Under another objective than cost: the weight of the tariff's highest price, as a share of the goal's highest
    factor. It breaks ties."""
    gap: Positive = Field(default=0.001, lt=1)
    """A clearing stops once its cost is proven to be this near the optimum, as a share of the turnover."""
    run_bound: Annotated[str, one_of(("auto", "always", "never"))] = "auto"
    """Whether to [prove the whole run](markets.md#the-whole-run) by one more plan over all of it. `auto` does so for
    up to 500,000 member-steps."""
    exact_bills: Annotated[str, one_of(("auto", "always", "never"))] = "auto"
    """Whether a clearing goes on until [the bills are exact](markets.md#exact-bills) too, which takes some three times
    the rounds. `auto` does so for up to 200 meters."""
    max_rounds: PositiveCount = MAX_ROUNDS
    """A clearing that gets this far stops with the best schedule that it has, and says so. At the default, a small one
    may take three times as many to retry [binary choices](markets.md#binary-choices)."""
    price_rounds: PositiveCount = 300
    """The most rounds of `lagrangian`, which seldom gets as far as `gap`."""
    orders_per_session: PositiveCount = 50
    """In a `continuous_auction`, how often each meter comes to the book in a step's session, on average."""
    peers: PeerKeys | None = None
    """The partners, preferences and fees of `peer_to_peer`. Without this, all may trade with all, free of charge."""
    max_sweeps: PositiveCount = 30
    """Under `best_response`, the most turns that each member gets in a plan."""
    milp_seconds: Positive = 60.0
    """The time that `central` may spend on a plan with whole-number choices."""
    external_seconds: Positive = 30.0
    """The time that the program of an [external member](external.md) has for each answer, its start included."""
    solver: Solver = "compiled"
    """The members' local solver: `compiled`, or `reference` for cvxpy with Clarabel."""
    textbook: TextbookKeys | None = None
    """Makes the pool clear by [textbook ADMM](formulation.md#textbook-admm). `{}` takes every default."""
    lost_load_per_kwh: Positive | None = None
    """What a plan would pay to avoid cutting a kWh of load. The default is 30 times the tariffs' highest price, plus
    10 times what a kWh can add to a capacity charge."""
    membership: MembershipKeys | None = None
    """Without this, nobody leaves or joins. Nor does anyone under `alone`, which has no pool."""

    @field_validator("parameters")
    @classmethod
    def _suit_the_mechanism(cls, given: Parameters | None, info: ValidationInfo) -> Parameters | None:
        source = MECHANISMS[info.data.get("mechanism", "admm")].source
        check_parameters(given, [None if isinstance(source, str) else source])
        return given

    @property
    def entry(self) -> MechanismEntry:
        return MECHANISMS[self.mechanism]

    @property
    def options(self) -> SolverOptions:
        textbook = Textbook(**dict(self.textbook)) if self.textbook else None
        options = SolverOptions(self.gap, self.max_rounds, self.milp_seconds, self.price_rounds, textbook)
        return options._replace(
            further_rounds=2 * MAX_ROUNDS * (self.max_rounds == MAX_ROUNDS), orders_per_session=self.orders_per_session
        )
