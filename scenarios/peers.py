"""The graph of who may trade with whom, from `market.peers`, and its checks against the members and the tariff."""

from collections.abc import Iterator, Sequence

import networkx as nx
import numpy as np

from ..agents.member_keys import MemberKeys
from ..common.arrays import Flags, Floats, Ints, indices
from ..common.errors import suggest
from ..grid.feeder import Feeder
from ..grid.grid_keys import COUPLING_POINT
from ..market.options import Peers
from ..market.peers.pairs import Pairs
from ..market.peers.peer_keys import PeerKeys
from ..series.axis import TimeAxis
from .problems import Problem
from .schema import ScenarioKeys

PLACE = ("market", "peers")
# A pair takes some 250 bytes for each step of a plan.
MOST_PAIR_STEPS = 20_000_000
_MOST_NAMES = 5


class PeerGraph:
    """Its nodes are the members that have meters of their own."""

    def __init__(self, keys: ScenarioKeys, feeder: Feeder) -> None:
        self._scenario, self._feeder, self._keys = keys, feeder, keys.market.peers or PeerKeys()
        self._member = indices(number for number, member in enumerate(keys.members) if member.home is None)
        self._hosts = [keys.members[number] for number in self._member]
        self._node = {host.name: node for node, host in enumerate(self._hosts)}
        number = {bus: place for place, bus in enumerate(feeder.buses)}
        self._bus = indices(number[host.bus or COUPLING_POINT] for host in self._hosts)

    def peers(self, price_cap_per_kwh: float) -> Peers:
        pairs = self._of_nodes()
        pairs = pairs._replace(first=self._member[pairs.first], second=self._member[pairs.second])
        return Peers(pairs, self._keys.resale, price_cap_per_kwh)

    def problems(self, axis: TimeAxis) -> list[Problem]:
        if found := [*self._unknown_names(), *self._too_many(axis)]:
            return found
        pairs = self._of_nodes()
        return [*self._without_partners(pairs), *self._endless_trade(pairs, axis)]

    def notes(self) -> list[str]:
        keys, pairs, notes = self._keys, self._of_nodes(), []
        if keys.distance_fee_per_kwh and not self._distance(pairs.first, pairs.second).any():
            notes.append("market.peers.distance_fee_per_kwh: no effect, since no partners are any distance apart")
        for number, own in enumerate(keys.preferences):
            buys, sells = self._matching(own.buyer, own.buyer_tags), self._matching(own.seller, own.seller_tags)
            if not (buys[pairs.first] & sells[pairs.second] | buys[pairs.second] & sells[pairs.first]).any():
                notes.append(f"market.peers.preferences.{number}: no effect, since it names no two partners")
        graph = nx.Graph(zip(pairs.first.tolist(), pairs.second.tolist(), strict=True))
        graph.remove_nodes_from(node for node, host in enumerate(self._hosts) if host.behaviour == "outside")
        if (groups := nx.number_connected_components(graph)) > 1:
            notes.append(f"The partners form {groups} groups, between which nothing can be traded.")
        return notes

    def _of_nodes(self) -> Pairs:
        keys, (first, second) = self._keys, self._partners()
        minds = np.zeros((2, len(first)))
        for own in keys.preferences:
            buys, sells = self._matching(own.buyer, own.buyer_tags), self._matching(own.seller, own.seller_tags)
            minds += own.per_kwh * np.array([buys[second] & sells[first], buys[first] & sells[second]])
        return Pairs(
            first, second, keys.fee_per_kwh + keys.distance_fee_per_kwh * self._distance(first, second), *minds
        )

    def _partners(self) -> Ints:
        keys, count = self._keys, len(self._hosts)
        if keys.partners is None and keys.nearest is None:
            return np.array(np.triu_indices(count, 1))
        ends = [(self._node[one], self._node[other]) for one, own in (keys.partners or {}).items() for other in own]
        nodes = np.arange(count)
        for node in range(count if keys.nearest else 0):
            # Equally near ones are taken from both sides in the scenario's order, as on a ring.
            apart = np.minimum((nodes - node) % count, (node - nodes) % count)
            order = np.lexsort((apart, self._distance(np.full(count, node), nodes).round(12)))
            ends += [(node, other) for other in order[1:][: keys.nearest].tolist()]
        return np.unique(np.sort(np.reshape(indices(end for pair in ends for end in pair), (-1, 2))), axis=0).T

    def _distance(self, one: Ints, other: Ints) -> Floats:
        """On a radial feeder all of a trade crosses each line between the two, and their impedances add up."""
        circuit, buses = self._feeder.circuit, np.array([self._bus[one], self._bus[other]])
        of_line = np.ones(len(circuit.parent)) if self._keys.distance == "power_transfer" else circuit.impedance_ohm
        total = np.zeros(len(one), dtype=np.complex128)
        # In depth-first order, the later of two buses is never on the way to the other.
        while len(apart := np.flatnonzero(buses[0] != buses[1])):
            later = buses[:, apart].argmax(axis=0), apart
            total[apart] += of_line[buses[later]]
            buses[later] = circuit.parent[buses[later]]
        return np.abs(total)

    def _matching(self, name: str | None, tags: dict[str, str]) -> Flags:
        return np.array([name in (None, host.name) and tags.items() <= host.tags.items() for host in self._hosts])

    def _unknown_names(self) -> Iterator[Problem]:
        homes = {member.name: member.home for member in self._scenario.members}
        named: list[tuple[tuple[str | int, ...], str | None]] = []
        for one, own in (self._keys.partners or {}).items():
            named += [(("partners", one), name) for name in (one, *own)]
            if one in own:
                yield (*PLACE, "partners", one), f"{one!r} is named as its own partner; expected other members"
        for number, preference in enumerate(self._keys.preferences):
            for side, tags in (("buyer", preference.buyer_tags), ("seller", preference.seller_tags)):
                named.append((("preferences", number, side), getattr(preference, side)))
                if tags and not self._matching(None, tags).any():
                    known = sorted({f"{tag}: {value}" for host in self._hosts for tag, value in host.tags.items()})
                    wanted = ", ".join(f"{tag}: {value}" for tag, value in tags.items())
                    hint = suggest(wanted, known) if known else "expected tags on the members"
                    yield (*PLACE, "preferences", number, f"{side}_tags"), f"no meter has the tags {wanted!r}; {hint}"
        for place, name in named:
            if name is not None and name not in homes:
                yield (*PLACE, *place), f"unknown member {name!r}; {suggest(name, homes)}"
            elif name is not None and homes[name] is not None:
                yield (*PLACE, *place), f"{name!r} has no meter of its own; expected {homes[name]!r} in its place"

    def _too_many(self, axis: TimeAxis) -> Iterator[Problem]:
        keys, count = self._keys, len(self._hosts)
        pairs = count * (count - 1) // 2
        if keys.partners is not None or keys.nearest:
            pairs = min(pairs, count * (keys.nearest or 0) + sum(map(len, (keys.partners or {}).values())))
        steps = min(self._scenario.control_steps(axis)[0], axis.steps)
        if pairs * steps > MOST_PAIR_STEPS:
            remedy = "expected fewer partners, as by nearest: 10, or a shorter control.horizon"
            yield PLACE, f"{pairs:,} pairs over {steps:,} steps are more than {MOST_PAIR_STEPS:,}; {remedy}"

    def _without_partners(self, pairs: Pairs) -> Iterator[Problem]:
        lonely = [self._hosts[node] for node in np.setdiff1d(np.arange(len(self._hosts)), pairs[:2])]
        if lonely := [host for host in lonely if host.behaviour != "outside"]:
            verb = "has" if len(lonely) == 1 else "have"
            remedy = "expected at least one for each meter, or behaviour: outside for one that is not to trade"
            yield (*PLACE, "partners"), f"{_some(lonely)} {verb} no partner; {remedy}"

    def _endless_trade(self, pairs: Pairs, axis: TimeAxis) -> Iterator[Problem]:
        """A cycle of negative cost, which may lead through the supplier in the step with the least spread."""
        tariff, supplier = self._scenario.tariff, len(self._hosts)
        spread = np.broadcast_to(tariff.import_per_kwh.values - tariff.export_per_kwh.values, axis.steps)
        step, rounding = int(spread.argmin()), 1e-12 * tariff.highest_price()
        if spread[step] < 0:
            why = "so partners could buy from the supplier and sell back without end"
            yield ("market", "mechanism"), f"export earns more than import costs at {axis.describe(step)}, {why}"
            return
        if pairs.largest_bonus == 0 or not self._keys.resale:
            return
        graph = nx.DiGraph()
        for node in range(supplier):
            graph.add_weighted_edges_from([(supplier, node, spread[step] + rounding), (node, supplier, 0.0)])
        for ends, cost in zip((pairs[:2], pairs[1::-1]), pairs.costs, strict=True):
            graph.add_weighted_edges_from(zip(*(own.tolist() for own in (*ends, cost + rounding)), strict=True))
        if not nx.negative_edge_cycle(graph):
            return
        cycle = nx.find_negative_cycle(graph, supplier)
        way = " to ".join("the supplier" if node == supplier else repr(self._hosts[node].name) for node in cycle)
        when = f" at {axis.describe(step)}" * (supplier in cycle)
        yield (
            (*PLACE, "preferences"),
            f"a kWh sold from {way} gains {-nx.path_weight(graph, cycle, 'weight'):.3g}{when}, so trade would circle "
            "without end; expected a smaller bonus, a fee that outweighs it, or resale: false",
        )


def _some(members: Sequence[MemberKeys]) -> str:
    more = f" and {len(members) - _MOST_NAMES} more" * (len(members) > _MOST_NAMES)
    return ", ".join(repr(member.name) for member in members[:_MOST_NAMES]) + more
