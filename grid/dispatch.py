"""Carrying out a schedule step by step, while the grid asks the meters for relief so that every limit holds.

The market does this on paper, to recover from the members' iterate a feasible schedule whose cost is an upper bound.
The simulation does it for real.
"""

from ..boundary.figures import Offers, Request, Schedule
from ..boundary.meters import Meters
from ..boundary.participants import Delivery, Participants
from ..common.arrays import Floats
from .network import Network
from .relief import NO_VOLTAGE, Limits, first_overload, relieve
from .shared_network import SharedNetwork
from .shared_relief import SharedRelief

# Plant that makes or takes both power and heat upsets one balance in mending the other. So it serves heat first, and
# then has its turns at winding down, in between which all else adjusts to it.
_OTHERS = Request(None, False)
_REQUESTS = (Request("heat", False), _OTHERS, *(Request("power", True), _OTHERS, Request("heat", True), _OTHERS) * 12)
_FREE_REQUESTS = 4


class _Relief:
    def __init__(self, meters: Meters, network: Network) -> None:
        self._tree, voltage = network.tree, network.voltage or NO_VOLTAGE
        self._limits = Limits(network.low_kw, network.high_kw, meters.low_kw, meters.high_kw, voltage)

    def first_overload(self, meter_kw: Floats, start: int, stop: int) -> int:
        return first_overload(self._tree, self._limits, meter_kw, start, stop)

    def relieve(self, t: int, meter_kw: Floats, offers: Offers, only_less: bool) -> Floats:
        return relieve(self._tree, self._limits, t, meter_kw, *offers, only_less)


class Dispatch:
    def __init__(self, delivery: Delivery, meters: Meters, network: Network, steps: int) -> None:
        self._delivery, self._steps = delivery, steps
        self._grid = SharedRelief(meters, network) if isinstance(network, SharedNetwork) else _Relief(meters, network)

    def carry_out(self, start: int, stop: int) -> None:
        delivery, stride = self._delivery, stop - start
        while start < stop:
            end = min(start + stride, stop)
            delivery.follow(start, end)
            overloaded = self._grid.first_overload(delivery.meter_kw, start, end)
            if overloaded < end:
                self._relieve(overloaded)
                # Overloads come in runs, and all that was followed beyond one has to be followed again.
                start, stride = overloaded + 1, 1
            else:
                start, stride = end, 4 * stride
        if stop == self._steps:
            delivery.finish()

    def _relieve(self, t: int) -> None:
        delivery, grid = self._delivery, self._grid
        for number, request in enumerate(_REQUESTS):
            offers, meter_kw = delivery.offers(t, request), delivery.meter_kw[:, t].copy()
            delivery.accept(t, grid.relieve(t, meter_kw, offers, number >= _FREE_REQUESTS))
            if grid.first_overload(delivery.meter_kw, t, t + 1) > t:
                return


def recover_feasibility(participants: Participants, network: Network, schedule: Schedule) -> Delivery:
    """Carry out the whole horizon on paper."""
    delivery, steps = participants.deliver(schedule, network.root_of_meter), network.low_kw.shape[1]
    Dispatch(delivery, participants.meters, network, steps).carry_out(0, steps)
    return delivery
