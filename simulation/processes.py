"""The SimPy processes. The clock counts steps, and the events of one step come in the order of these offsets."""

from collections.abc import Generator
from typing import Any, Protocol

import numpy as np
import simpy

from ..agents.member import Member
from ..common.arrays import Flags
from ..scenarios.schema import Scenario
from ..series.window import Window
from .disturbances import Disturbance, Disturbances
from .gate import Gate, billing_dates, horizons

ARRIVAL, GATE_CLOSURE, CLEARING, DELIVERY, METERING = 0.0, 0.125, 0.25, 0.5, 0.75

Process = Generator[simpy.Event, Any, None]


class Actor(Protocol):
    """The model, as the clock drives it."""

    env: simpy.Environment
    setup: Scenario
    members: list[Member]
    disturbances: Disturbances
    resumed_at: int

    def close_gate(self, horizon: Window, steps: int) -> Gate: ...
    def clear(self, gate: Gate) -> None: ...
    def deliver(self) -> None: ...
    def meter(self) -> None: ...
    def review_membership(self) -> None: ...
    def plug(self, member: Member, device: str, arrives: bool) -> None: ...
    def disturb(self, disturbance: Disturbance, under_way: bool) -> None: ...


def start(model: Actor) -> None:
    model.env.process(_market(model))
    model.env.process(_billing_dates(model))
    for disturbance in model.disturbances.all:
        model.env.process(_disturbance(model, disturbance))
    for member in model.members:
        for name, device in member.devices.items():
            presence = device.presence()
            if isinstance(presence, float) and presence > 0:
                continue
            if not (present := np.atleast_1d(np.asarray(presence) > 0)).all():
                model.env.process(_journeys(model, member, name, present))


def _at(env: simpy.Environment, step: int, offset: float) -> simpy.Event:
    return env.timeout(step + offset - env.now)


def _market(model: Actor) -> Process:
    env = model.env
    for horizon, steps in horizons(model.setup):
        if horizon.start < model.resumed_at:
            continue
        yield _at(env, horizon.start, GATE_CLOSURE)
        gate = model.close_gate(horizon, steps)
        yield _at(env, horizon.start, CLEARING)
        model.clear(gate)
        del gate  # its tables are as large as the plan's
        for step in range(horizon.start, horizon.start + steps):
            yield _at(env, step, DELIVERY)
            model.deliver()
        yield _at(env, horizon.start + steps - 1, METERING)
        model.meter()


def _billing_dates(model: Actor) -> Process:
    for step in billing_dates(model.setup):
        yield _at(model.env, step, ARRIVAL)
        model.review_membership()


def _journeys(model: Actor, member: Member, device: str, present: Flags) -> Process:
    for step in (present != np.concatenate(([True], present[:-1]))).nonzero()[0].tolist():
        yield _at(model.env, step, ARRIVAL)
        model.plug(member, device, arrives=bool(present[step]))


def _disturbance(model: Actor, disturbance: Disturbance) -> Process:
    yield _at(model.env, disturbance.known_from, ARRIVAL)
    disturbance.known = True
    for step, under_way in ((disturbance.start, True), (disturbance.stop, False)):
        yield _at(model.env, step, ARRIVAL)
        model.disturb(disturbance, under_way)
