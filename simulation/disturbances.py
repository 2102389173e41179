"""The events of a run, and what those that are known do to a plan."""

from dataclasses import dataclass, replace

import numpy as np

from ..common.arrays import Flags, Ints
from ..grid.network import Network
from ..market.options import Messages
from ..scenarios.events import Event
from ..scenarios.schema import Scenario
from ..series.window import Window

_MESSAGE_STREAM = 0x4D53
_CUTS = ("outage", "line_outage")


@dataclass
class Disturbance:
    event: Event
    known_from: int
    start: int
    stop: int
    known: bool = False
    """Set by the clock. Plans see nothing of an event until then."""
    under_way: bool = False


class Disturbances:
    def __init__(self, scenario: Scenario) -> None:
        self._scenario = scenario
        timed = (Disturbance(event, *event.steps(scenario.axis)) for event in scenario.keys.events)
        self.all = [entry for entry in timed if entry.start < entry.stop]

    def interruptions(self) -> set[int]:
        """The steps at which the plan in force has to give way to a new one."""
        steps = set()
        for entry in self.all:
            if entry.event.type == "silent":
                steps |= {entry.start, entry.stop}
            elif entry.event.type != "messages":
                steps.add(entry.known_from)
        return steps

    def limit(self, network: Network, window: Window) -> Network:
        """The network under the known outages and limits. What is cut off runs as an island."""
        ahead = [entry for entry in self.all if entry.known and entry.stop > window.start]
        if not ahead or not self._scenario.team.leads:
            return network
        low_kw, high_kw = network.low_kw.copy(), network.high_kw.copy()
        for entry in ahead:
            event, steps = entry.event, slice(max(entry.start - window.start, 0), entry.stop - window.start)
            bus, cut = self._bus_behind(event), event.type in _CUTS
            if cut or event.import_limit_kw is not None:
                high_kw[bus, steps] = np.minimum(high_kw[bus, steps], event.import_limit_kw or 0.0)
            if cut or event.export_limit_kw is not None:
                low_kw[bus, steps] = np.maximum(low_kw[bus, steps], -(event.export_limit_kw or 0.0))
        return replace(network, low_kw=low_kw, high_kw=high_kw)

    def islanded(self, steps: Ints) -> Flags:
        """By bus and step, whether an outage parts it from the grid."""
        circuit = self._scenario.feeder.circuit
        cut = np.zeros((len(circuit.parent), len(steps)))
        for entry in self.all:
            if entry.event.type in _CUTS:
                cut[self._bus_behind(entry.event), (entry.start <= steps) & (steps < entry.stop)] = 1
        return circuit.along_path(cut) > 0

    def messages(self, window: Window) -> Messages | None:
        events = self._under_way("messages")
        if not events:
            return None
        lost_share = max(event.lost_share or 0.0 for event in events)
        late_share = max(event.late_share or 0.0 for event in events)
        stream = _MESSAGE_STREAM + (self._scenario.team.rank << 16)
        return Messages(lost_share, late_share, (self._scenario.keys.seed, stream, window.start))

    def silent(self) -> Flags:
        names = {event.member for event in self._under_way("silent")}
        return np.array([member.name in names for member in self._scenario.keys.members])

    def _bus_behind(self, event: Event) -> int:
        return max(map(self._scenario.feeder.buses.index, event.line or ()), default=0)

    def _under_way(self, kind: str) -> list[Event]:
        return [entry.event for entry in self.all if entry.under_way and entry.event.type == kind]
