"""The protocol of docs/external.md, from wattpool's side. Every answer is checked before anything uses it."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...common.arrays import Floats, Values
from ...series.window import Window
from .process import Process, ProgramError

TOLERANCE_KW = 1e-3
"""An answer may be this far outside its range, as those of numerical solvers are."""
TOLERANCE_SHARE = 1e-4
LARGEST_NUMBER = 1e12
# A bound that stays provably below the truth for so many checks in a row will not close the gap.
_LOOSE_CHECKS = 5
_LINE_BYTES, _BYTES_A_STEP, _SHOWN = 1_000_000, 200, 60


class Answer(NamedTuple):
    power_kw: Floats
    cost: float
    """Its own, over the plan."""
    marginal: Floats
    """A true minimiser is also the best profile at this price, without any target."""


def _line(message: dict[str, Any]) -> bytes:
    return json.dumps(message, default=np.ndarray.tolist).encode() + b"\n"


def _shown(value: Any) -> str:
    text = repr(value.decode(errors="replace").strip()) if isinstance(value, bytes) else json.dumps(value)
    return text[:_SHOWN] + "..." * (len(text) > _SHOWN)


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) <= LARGEST_NUMBER


def _field(answer: Any, key: str) -> Any:
    if not (isinstance(answer, dict) and key in answer):
        raise ProgramError(f"answered {_shown(answer)}; expected an object with {key}")
    return answer[key]


def _number(answer: Any, key: str) -> float:
    if not _is_number(value := _field(answer, key)):
        raise ProgramError(f"answered {_shown(value)} as {key}; expected a finite number up to {LARGEST_NUMBER:g}")
    return float(value)


def _numbers(answer: Any, key: str, steps: int) -> Floats:
    if not isinstance(values := _field(answer, key), list) or len(values) != steps:
        got = f"a list of {len(values)}" if isinstance(values, list) else _shown(values)
        raise ProgramError(f"answered {got} as {key}; expected a list of {steps} numbers, one for each step")
    for step, value in enumerate(values):
        if not _is_number(value):
            _number({f"{key}[{step}]": value}, f"{key}[{step}]")
    return np.array(values, dtype=np.float64)


def _within(power_kw: Floats, low_kw: Values, high_kw: Values, first_step: int = 0) -> Floats:
    near_kw = np.clip(power_kw, low_kw, high_kw)
    if len(outside := np.flatnonzero(np.abs(power_kw - near_kw) > TOLERANCE_KW)):
        step = outside[0]
        raise ProgramError(
            f"answered {power_kw[step]:g} kW for step {first_step + step}, outside its range, which ends at "
            f"{near_kw[step]:g} kW"
        )
    return near_kw


class Program:
    """One start of a member's command. A `ProgramError` ends it, and `fault` then says why."""

    def __init__(self, words: list[str], folder: Path, seconds: float, about: dict[str, str]) -> None:
        """`seconds` is the time for each answer. `about` has further fields for the message `open`."""
        self._words, self._folder, self._seconds, self._about = words, folder, seconds, about
        self._process: Process | None = None
        self.fault = ""
        self.low_kw = self.high_kw = np.zeros(0)
        self.step_h = 0.0
        self.has_bound = True
        """Whether every bound in this plan was given, and none was shown to be false."""
        self.false_bound = ""
        self._last: Answer | None = None
        self._loose_checks = 0

    @property
    def can_prove(self) -> bool:
        """Whether its bounds can close the gap."""
        return self.has_bound and self._loose_checks < _LOOSE_CHECKS

    def open(self, window: Window) -> None:
        self.step_h, self.has_bound, self._last, steps = window.step_h, not self.false_bound, None, window.steps
        self.low_kw = self.high_kw = np.zeros(steps)
        self._loose_checks = 0
        start = window.axis.index[window.start].isoformat()
        with self._answer("open", start=start, steps=steps, step_h=window.step_h, **self._about) as answer:
            low_kw, high_kw = _numbers(answer, "low_kw", steps), _numbers(answer, "high_kw", steps)
            if len(crossed := np.flatnonzero(low_kw > high_kw + TOLERANCE_KW)):
                raise ProgramError(f"answered a low_kw above its high_kw for step {crossed[0]}")
        self.low_kw, self.high_kw = np.minimum(low_kw, high_kw), high_kw

    def respond(self, price: Floats, target_kw: Floats, rho: Floats) -> Answer:
        with self._answer("respond", price=price, target_kw=target_kw, rho=rho) as answer:
            power_kw = _within(_numbers(answer, "power_kw", len(price)), self.low_kw, self.high_kw)
            self._last = Answer(power_kw, _number(answer, "cost"), price + rho * (power_kw - target_kw))
        return self._last

    def bound(self, price: Floats) -> float:
        """Minus infinity if it gives none, or a false one."""
        if not self.has_bound:
            return -np.inf
        with self._answer("bound", price=price) as answer:
            is_null = answer is None or (isinstance(answer, dict) and answer.get("value") is None)
            value = -np.inf if is_null else _number(answer, "value")
        if self._last:
            self._judge(value, price, self._last)
        self.has_bound = not (is_null or self.false_bound)
        return value if self.has_bound else -np.inf

    def deliver(self, step: int, power_kw: float) -> tuple[float, float]:
        """What it drew, and its own cost. The grid's limits may have taken the order out of its range."""
        with self._answer("deliver", step=step, power_kw=power_kw) as answer:
            low_kw, high_kw = min(self.low_kw[step], power_kw), max(self.high_kw[step], power_kw)
            drawn_kw = _within(np.array([_number(answer, "power_kw")]), low_kw, high_kw, step)
            return float(drawn_kw[0]), _number(answer, "cost")

    def close(self) -> int | None:
        """Its exit code, or None if it had to be killed."""
        process, self._process = self._process, None
        return process.finish(_line({"type": "close"})) if process else 0

    def kill(self) -> None:
        process, self._process = self._process, None
        if process:
            process.kill()

    def ask(self, kind: str) -> Any:
        """Its answer to a message without fields."""
        with self._answer(kind) as answer:
            return answer

    def total(self, price: Floats, power_kw: Floats, cost: float) -> float:
        """What `bound` is the least of."""
        return cost + self.step_h * float(price @ power_kw)

    def _judge(self, value: float, price: Floats, last: Answer) -> None:
        """The least is no more than its last profile comes to, and less only by what the change of price allows."""
        attained, slack = self.total(price, last.power_kw, last.cost), self.slack(price, last.cost)
        if value > attained + slack:
            self.false_bound = f"gave the bound {value:.6g}, but its own profile comes to {attained:.6g}"
        allowed = self.total(np.abs(price - last.marginal), self.high_kw - self.low_kw, 1e-6 * slack)
        self._loose_checks = self._loose_checks + 1 if value < attained - 2 * allowed or not self.can_prove else 0

    def slack(self, price: Floats, cost: float) -> float:
        """What a solver's tolerances may add to such a total."""
        size_kw = np.maximum(-self.low_kw, self.high_kw)
        return TOLERANCE_SHARE * self.total(np.abs(price), size_kw, abs(cost)) + 1e-6

    @contextmanager
    def _answer(self, kind: str, **fields: Any) -> Iterator[Any]:
        """Also takes note of the faults that the caller finds in the answer."""
        try:
            self._process = self._process or Process(self._words, self._folder)
            most_bytes = _LINE_BYTES + _BYTES_A_STEP * len(self.low_kw)
            line = self._process.ask(_line({"type": kind, **fields}), most_bytes, self._seconds)
            try:
                answer = json.loads(line)
            except (ValueError, RecursionError):
                raise ProgramError(f"wrote {_shown(line)}, which is not JSON") from None
            yield answer
        except ProgramError as error:
            process = self._process
            self.kill()
            self.fault = f'on "{kind}" it {error}'
            if lines := process and _telling(process.error_lines):
                self.fault += f" (its standard error says {lines[-1].strip()[: 3 * _SHOWN]!r})"
            raise ProgramError(self.fault) from None


def _telling(lines: list[str]) -> list[str]:
    """Python ends a traceback with the error, but Node and Java put theirs first."""
    return [line for line in lines if not line[0].isspace() and ("Error" in line or "Exception" in line)] or lines
