"""Trying a program against the protocol. A fault that is found is certain, but finding none proves nothing."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...common.arrays import Floats
from ...series.window import Window
from .process import EXIT_SECONDS, ProgramError
from .program import TOLERANCE_KW, Program

QUESTIONS, PLANS = 24, 2
# Solvers differ in their tolerances, so a bound counts as loose only at this many times the slack.
LOOSE_FACTOR = 10
CHECKS = {
    "answers": "every answer comes in time, has the right shape and keeps to the range",
    "respond": "respond minimises, and its cost is that of its profile",
    "bound": "bound is at most what any of its profiles comes to, and at the right price no less",
    "deliver": "deliver follows a profile of its own, at the cost that respond gave",
    "close": "it exits on close",
}


class Finding(NamedTuple):
    check: str
    text: str
    is_fault: bool = True
    """If not, a run works, but with less to show for it."""


class _Answer(NamedTuple):
    price: Floats
    rho: Floats
    power_kw: Floats
    cost: float
    marginal: Floats


def check_program(words: list[str], name: str, window: Window, price_level: float, seconds: float) -> list[Finding]:
    """The first finding of each check. A fault takes the place of a note."""
    program, found = Program(words, Path(), seconds, {"member": name, "case": "check"}), dict[str, Finding]()
    rng = np.random.default_rng(0)
    try:
        with suppress(ProgramError):
            for plan in _plans(window):
                program.open(plan)
                for finding in _in_a_plan(program, rng, price_level):
                    if finding.is_fault > (finding.check in found and found[finding.check].is_fault):
                        found[finding.check] = finding
                    found.setdefault(finding.check, finding)
            program.ask("something_new")
        if program.fault:
            return [Finding("answers", program.fault), *found.values()]
        if (code := program.close()) != 0:
            text = f"it was still there after {EXIT_SECONDS:g} s" if code is None else f"it exited with code {code}"
            found["close"] = Finding("close", text)
    finally:
        program.kill()
    return list(found.values())


def _plans(window: Window) -> Iterator[Window]:
    """The window, and then one of the same length if the axis goes on."""
    for start in range(window.start, window.axis.steps, window.steps)[:PLANS]:
        yield Window(window.axis, start, min(start + window.steps, window.axis.steps))


def _in_a_plan(program: Program, rng: np.random.Generator, price_level: float) -> Iterator[Finding]:
    answers = _asked(program, rng, price_level)
    yield from _of_respond(program, answers)
    yield from _of_bound(program, answers)
    yield from _of_deliver(program, answers[-1])


def _asked(program: Program, rng: np.random.Generator, price_level: float) -> list[_Answer]:
    """Every other question has the answer before it as its target, at the price under which that should be best."""
    steps, span_kw = len(program.low_kw), float(np.mean(program.high_kw - program.low_kw)) + 1e-3
    answers: list[_Answer] = []
    for number in range(QUESTIONS):
        price, target_kw = price_level * rng.uniform(-0.5, 2, steps), rng.uniform(program.low_kw, program.high_kw)
        rho = price_level / span_kw * 10 ** (rng.uniform(-1.5, 1) + rng.uniform(-0.5, 0.5, steps))
        if number % 2:
            price, target_kw, rho = answers[-1].marginal, answers[-1].power_kw, answers[-1].rho
        answers.append(_Answer(price, rho, *program.respond(price, target_kw, rho)))
    return answers


def _of_respond(program: Program, answers: list[_Answer]) -> Iterator[Finding]:
    """For a convex cost, no profile may do better than a minimiser at that one's marginal price."""
    for own in answers:
        total = program.total(own.marginal, own.power_kw, own.cost)
        least = min(program.total(own.marginal, other.power_kw, other.cost) for other in answers)
        if total > least + program.slack(own.marginal, own.cost):
            text = (
                f"an answer is no minimiser, or a cost is wrong: at the price + rho * (power - target) of that answer, "
                f"own cost + step_h * sum(price * power) is {total:.6g}, and {least:.6g} for another of its profiles"
            )
            yield Finding("respond", text)
    for first, again in zip(answers[::2], answers[1::2], strict=True):
        # Asked for its own profile at its marginal price, a minimiser stays where it is.
        moved = program.step_h * float(first.rho @ (again.power_kw - first.power_kw) ** 2)
        if moved > program.slack(first.marginal, first.cost):
            most_kw = np.abs(again.power_kw - first.power_kw).max()
            text = f"an answer is no minimiser: at its own marginal price, and as the target, it moved {most_kw:.3g} kW"
            yield Finding("respond", text)


def _of_bound(program: Program, answers: list[_Answer]) -> Iterator[Finding]:
    for own in answers:
        for price in (own.price, own.marginal):
            value, slack = program.bound(price), program.slack(price, own.cost)
            least = min(program.total(price, other.power_kw, other.cost) for other in answers)
            if program.false_bound or value > least + slack:
                text = program.false_bound or f"gave the bound {value:.6g}, but its own profile comes to {least:.6g}"
                yield Finding("bound", f"it {text}")
                return
            if not program.has_bound:
                yield Finding("bound", "it gives none, so a run claims no gap", is_fault=False)
                return
        if value < least - LOOSE_FACTOR * slack:
            text = f"it gave {value:.6g} where {least:.6g} should be the least, so a run's gap may not close"
            yield Finding("bound", text, is_fault=False)


def _of_deliver(program: Program, planned: _Answer) -> Iterator[Finding]:
    drawn_kw, costs = np.array([program.deliver(*order) for order in enumerate(planned.power_kw.tolist())]).T
    if (strayed_kw := np.abs(drawn_kw - planned.power_kw).max()) > TOLERANCE_KW:
        yield Finding("deliver", f"it drew up to {strayed_kw:.3g} kW more or less than it was told to", is_fault=False)
    elif abs(costs.sum() - planned.cost) > program.slack(planned.price, planned.cost):
        text = f"the steps cost {costs.sum():.6g}, and respond had said {planned.cost:.6g}. Bills go by the steps"
        yield Finding("deliver", text, is_fault=False)
