"""The market needs nothing but figures by meter: members in separate processes or groups clear as one batch does."""

import os

import numpy as np
import pytest
from support.by_hand import battery, car, load, member, pv, scenario
from support.communities import random_community
from support.optimum import optimum
from support.remote import MemberProcess, Remote, first_problem

import wattpool
from wattpool.boundary.combined import Combined
from wattpool.boundary.figures import Offers
from wattpool.grid.dispatch import recover_feasibility
from wattpool.market.mechanisms import MECHANISMS
from wattpool.market.outside_meters import clear_beside


def washer(opens):
    return {
        "type": "appliance",
        "power_kw": [2.5, 1],
        "duration": "2h",
        "earliest_start": opens,
        "latest_finish": "12:00",
    }


def street():
    """The thin line to the far end is full both ways, and no washer can run in the cheapest hours beside the other."""
    sun = [0, 0, 0, 0, 0, 1, 3, 6, 7, 5, 2, 0]
    lines = [{"from": "pcc", "to": "near", "limit_kw": 9}, {"from": "near", "to": "far", "limit_kw": 3.5}]
    away = {"plugged": [1] * 6 + [0] * 6, "driving_kw": [0] * 6 + [1] * 6}
    members = (
        member("roof", load(0.4), pv(sun), battery(4, 1, 2, charge_efficiency=0.9, wear_per_kwh=0.01), bus="far"),
        member("washing", load(0.3), washer("00:00"), bus="far"),
        member("laundry", load(0.8), washer("01:00"), bus="near"),
        member("car", car(40, 5, 7, **away), kind="ev", bus="far"),
    )
    buy = [0.2, 0.15, 0.12, 0.14, 0.22, 0.3, 0.32, 0.3, 0.28, 0.3, 0.36, 0.4]
    given = scenario(12, *members, buy=buy, fee=0.03, grid={"feeder": {"lines": lines}}, baselines=[])
    return given | {"market": {"gap": 1e-3}}


def clear(name, participants, network, options):
    return MECHANISMS[name].start([], None, 0)(participants, network, options)


def one_by_one(participants):
    """Each power meter, with its members' other meters, in a group of its own."""
    premises = participants.batch.meter_of_member[participants.meters.member]
    groups = {meter: participants.select(premises == meter) for meter in np.unique(premises)}
    return Combined(groups, {meter: np.flatnonzero(premises == meter) for meter in groups})


@pytest.fixture(scope="module")
def processes():
    given = street()
    wattpool.run(given)  # so that they find the compiled code
    started = [MemberProcess(given | {"members": [own]}) for own in given["members"]]
    yield started
    for process in started:
        process.close()


def in_processes(processes):
    groups = {number: process.participants for number, process in enumerate(processes)}
    return Combined(groups, {number: np.array([number]) for number in groups})


@pytest.mark.long
def test_members_in_processes_of_their_own_reach_the_cost_of_the_batch(processes):
    batch, network, options = first_problem(street())
    together, apart = (clear("admm", own, network, options) for own in (batch, in_processes(processes)))
    whole_numbers = wattpool.run(street(), {"market.mechanism": "central", "market.gap": 1e-6}).summary["total_cost"]

    assert len({os.getpid(), *(process.pid for process in processes)}) == 5
    assert apart.score.cost == pytest.approx(together.score.cost, abs=options.gap * together.score.turnover[0])
    assert apart.lower_bound <= whole_numbers + 1e-6 <= apart.score.cost + 2e-6
    assert (apart.score.penalty, apart.out_of_rounds) == (0, False)
    assert np.ptp(apart.bus_price, axis=0).max() > 0.01, "the line is full"
    meter_kw = recover_feasibility(in_processes(processes), network, apart.schedule).meter_kw
    assert np.abs(meter_kw[[0, 1, 3]].sum(axis=0)).max() == pytest.approx(3.5, abs=1e-6)
    assert sorted(meter_kw[1] - 0.3)[-3:] == pytest.approx([0, 1, 2.5]), "the washer runs whole"
    assert {"prox", "dual_value", "round", "offers"} <= {call for call, _ in processes[1].heard}


@pytest.mark.parametrize("mechanism", ["uniform_auction", "rule_based"])
@pytest.mark.long
def test_other_markets_clear_members_in_processes_too(processes, mechanism):
    batch, network, options = first_problem(street())
    together, apart = (clear(mechanism, own, network, options) for own in (batch, in_processes(processes)))
    assert apart.score.cost == pytest.approx(together.score.cost, abs=options.gap * together.score.turnover[0])


@pytest.mark.long
def test_nothing_leaves_a_member_but_figures_of_its_meter(processes):
    def is_by_meter(answer):
        if isinstance(answer, Offers):
            steps = set(zip(answer.size_kw > 0, answer.per_kwh, strict=True))
            return not answer.meter.any() and len(steps) == len(answer.meter)
        if isinstance(answer, tuple | list):
            return all(map(is_by_meter, answer))
        if isinstance(answer, np.ndarray):
            return answer.shape in ((1,), (1, 12))
        return answer is None or isinstance(answer, bool | float | Remote)

    clear("admm", in_processes(processes), *first_problem(street())[1:])
    heard = [(call, answer) for call, answer in processes[0].heard if call != "end_move"]
    assert len(heard) > 100
    assert [call for call, answer in heard if not is_by_meter(answer)] == []


def test_central_refuses_members_that_it_cannot_see(processes):
    with pytest.raises(wattpool.InputError, match="central must see every device"):
        clear("central", in_processes(processes), *first_problem(street())[1:])


@pytest.mark.long
@pytest.mark.parametrize(("seed", "limits"), [(0, "binding"), (1, "binding"), (5, "binding"), (104, "none")])
def test_separate_groups_meet_the_independent_optimum(seed, limits):
    """The last needs Anderson acceleration."""
    given = random_community(seed, limits=limits)
    batch, network, options = first_problem(given)
    plan = clear("admm", one_by_one(batch), network, options)
    assert plan.score.gap(plan.lower_bound) <= options.gap
    assert (
        plan.lower_bound - 1e-6 * plan.score.turnover <= optimum(given) <= plan.score.cost + 1e-6 * plan.score.turnover
    )


def test_separate_groups_take_turns_at_a_limit_that_their_least_powers_would_break():
    cars = [
        member(name, car(40, 0, 4, min_charge_kw=3, plugged=[1] * 4 + [0], driving_kw=[0] * 4 + [6])) for name in "ab"
    ]
    batch, network, options = first_problem(scenario(5, *cars, grid={"import_limit_kw": 4}) | {"market": {}})
    plan = clear("admm", one_by_one(batch), network, options)
    assert (plan.score.cost, plan.score.penalty) == (pytest.approx(12 * 0.3, rel=1e-3), 0)


@pytest.mark.parametrize("mechanism", ["lagrangian", "pay_as_bid"])
def test_separate_groups_clear_beside_an_outsider_as_the_batch_does(mechanism):
    batch, network, options = first_problem(random_community(2, homes=4, limits="none"))
    outside, pooled = np.arange(len(batch.meters.kind)) == 1, MECHANISMS[mechanism].start([], None, 0)
    together, apart = (clear_beside(pooled, outside, own, network, options) for own in (batch, one_by_one(batch)))
    assert apart.score.cost == pytest.approx(together.score.cost, rel=1e-9)
