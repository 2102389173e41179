"""The messages between the market and the members. Unless a class says otherwise, a table has one row a meter."""

from typing import Literal, NamedTuple

from ..common.arrays import Flags, Floats, Ints
from .meters import Meters

Schedule = object
"""What the members intend to do. Only they can read it: the market keeps it, and hands it back."""


class Signal(NamedTuple):
    """What the pool sends in a round."""

    price: Floats
    target_kw: Floats
    inv_rho: Floats
    """1/rho: how many kW a meter may stray from its target for a price difference of 1."""
    active: Flags
    """The meters that are asked at all."""


class Costs(NamedTuple):
    """What a schedule costs the members themselves over the horizon."""

    money: Floats
    """Fees, wear, fuel and comfort."""
    turnover: Floats
    """The same, with each flow of money counted as positive."""
    penalty: Floats
    """The weight that a plan gives to energy not served. Nobody pays it."""


class Headroom(NamedTuple):
    """What meters are told when they round: how much more than their iterate they could draw."""

    root_of_meter: Ints
    neighbours: Ints
    """How many meters are under the same root, itself included."""
    shared_kw: Floats
    """Before a line or the connection is full."""
    own_kw: Floats
    """Before its own limit is reached."""
    strayed_kw: Floats
    """How far those who rounded before it have taken its root from the iterate."""


class Surroundings(NamedTuple):
    """What meters are told when they choose their binary variables again: the tariff, and how full the grid is."""

    bus_of_meter: Ints
    sell: Floats
    buy: Floats
    buy_peak: Floats
    threshold_kw: Floats
    parent: Ints
    """From here on, a row is a bus. Each meter adds its changes to the flows on its way, for the next one to see."""
    flow_kw: Floats
    low_kw: Floats
    high_kw: Floats
    attempt: int | None
    """It seeds what is random in the choice. None asks them to choose just as the schedule does."""
    fees: Meters | None = None
    """What they are to reckon with in place of their meters' own. A fee may be negative."""


class Terms(NamedTuple):
    """What the meters pay: the pool's price, and their fees."""

    price: Floats
    meters: Meters


class Rounded(NamedTuple):
    schedule: Schedule
    strayed_kw: Floats
    """How far the rounding took each meter from the iterate."""


class Request(NamedTuple):
    """What the grid asks offers for. Plant that is on both a power and a heat meter moves only for the one named."""

    carrier: Literal["power", "heat"] | None
    wind_down: bool
    """Whether such plant is to offer only to wind down, and faster than its ramp allows."""


class Offers(NamedTuple):
    """The stepped curves of one time step. One row is a step of a meter's curve, of which any part can be taken."""

    meter: Ints
    size_kw: Floats
    """Positive to draw more or to buy, and negative to draw less or to sell."""
    per_kwh: Floats
    """What it costs the meter in real time, or its bid in an auction."""


class Moment(NamedTuple):
    """What a trader sees as it comes to a continuous auction. A side without an order has a price of NaN."""

    elapsed_share: float
    """Of the session."""
    best_bid_per_kwh: float
    best_ask_per_kwh: float


class Shout(NamedTuple):
    """What all traders hear in a continuous auction: an order that was taken, or one that found no taker."""

    side: Literal["buy", "sell"]
    price_per_kwh: float
    accepted: bool


class Closing(NamedTuple):
    """What an auction makes known at the end of a step. What does not exist is NaN."""

    price_per_kwh: float
    """That of its trades."""
    best_bid_per_kwh: float
    best_ask_per_kwh: float


class Excess(NamedTuple):
    """By stochastic scenario and step: the most that may be drawn above the peak threshold, and its surcharge."""

    most_kw: Floats
    per_kwh: Floats


class Position(NamedTuple):
    """By step, what may be bought ahead at the coupling point, and the prices of buying and of selling it."""

    low_kw: Floats
    high_kw: Floats
    buy: Floats
    sell: Floats
    excess: Excess | None = None
