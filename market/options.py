"""What a mechanism is told besides the participants and the network."""

from typing import NamedTuple

from ..common.arrays import Floats, Ints
from ..series.window import Window


class Messages(NamedTuple):
    lost_share: float
    """Of the pool's signals, and of the meters' answers."""
    late_share: float
    """Of the answers that are not lost. They arrive a round later."""
    seed: tuple[int, ...]


class Textbook(NamedTuple):
    """The settings of textbook ADMM. Those that are None follow from the community's prices and sizes."""

    rho: float | None
    primal_residual_kw: float
    dual_residual: float | None


class Peers(NamedTuple):
    pairs: tuple[Ints, Ints, Floats, Floats, Floats]
    """The columns of `market.peers.pairs.Pairs`, by the members' numbers."""
    resale: bool
    price_cap_per_kwh: float


class Responses(NamedTuple):
    """How members answer the rule that bills them."""

    player: Ints
    """By member. Those that share a meter or a heat network take their turn together."""
    rule: str
    compensation: float
    """These two are the keys of `settlement`."""
    most_sweeps: int


class SolverOptions(NamedTuple):
    """When a clearing may stop, and how reliable its messages are."""

    gap: float
    max_rounds: int
    milp_seconds: float
    price_rounds: int = 300
    textbook: Textbook | None = None
    messages: Messages | None = None
    horizon: Window | None = None
    exact_bills: bool = False
    """Whether to go on until the bills have settled too, and to choose by rule where many prices clear the market."""
    further_rounds: int = 0
    """What a small clearing may add to `max_rounds` if it retries binary variables."""
    orders_per_session: int = 50
    seed: int = 0
    peers: Peers | None = None
    responses: Responses | None = None
