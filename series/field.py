"""A series as a key of a scenario: a number, a list, a file, a pattern by the clock or a sum of these."""

from dataclasses import dataclass
from functools import cache
from numbers import Real
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field, GetCoreSchemaHandler, GetJsonSchemaHandler, create_model
from pydantic_core import core_schema

from ..common.arrays import Floats, Values
from ..common.keys import Keys, Number
from .axis import TimeAxis
from .files.reader import SeriesReader
from .files.source import FileSource
from .weekly import ClockSource

_FORMS = "a number, a list with one value a step, {file, column}, {by_clock} or {sum}"
_LARGEST = 1e12
_SUM_SCHEMA = {"type": "object", "properties": {"sum": {"type": "array"}, "factor": {"type": "number"}}}


class Series:
    """The values of a key over the whole run: one number, or one for each step."""

    __slots__ = ("values",)

    def __init__(self, values: Values) -> None:
        self.values = values

    def __deepcopy__(self, memo: dict) -> "Series":
        return self

    def __repr__(self) -> str:
        return f"Series({self.values!r})"


def values_of(given: Series | float) -> Values:
    return given.values if isinstance(given, Series) else given


def extremes(values: Values) -> tuple[float, float]:
    """The least and the most, or NaN. For the few values of a day, this is four times as quick as `min` and `max`."""
    if isinstance(values, np.ndarray):
        return values.item(values.argmin()), values.item(values.argmax())
    return values, values


@dataclass
class Reading:
    """What validating a series needs. Without it only the form of a series is checked."""

    axis: TimeAxis
    reader: SeriesReader

    def where(self, wrong: Any) -> str:
        """Name the first step at which a check fails, unless the check was on single numbers."""
        if np.ndim(wrong) == 0:
            return ""
        others = f" and {count - 1} more steps" if (count := int(np.sum(wrong))) > 1 else ""
        return f" at {self.axis.index[int(np.argmax(wrong))]:%Y-%m-%d %H:%M}{others}"


@dataclass(frozen=True)
class SeriesOf:
    """Marks a `Series` field with its unit and the values that it may take."""

    unit: str
    minimum: float = -_LARGEST
    maximum: float = _LARGEST
    keeps_number: bool = False
    """Whether a number stays a float, for a key that programs read as one."""

    def __get_pydantic_core_schema__(self, source: Any, handler: GetCoreSchemaHandler) -> core_schema.CoreSchema:
        return core_schema.with_info_plain_validator_function(
            self._validate, serialization=core_schema.plain_serializer_function_ser_schema(self._dump, info_arg=True)
        )

    def __get_pydantic_json_schema__(self, schema: Any, handler: GetJsonSchemaHandler) -> dict[str, Any]:
        blocks = [handler(model.__pydantic_core_schema__) for model in (FileSource, ClockSource)]
        return {
            "title": "series",
            "anyOf": [{"type": "number"}, {"type": "array", "items": {"type": "number"}}, *blocks, _SUM_SCHEMA],
        }

    def _validate(self, given: Any, info: core_schema.ValidationInfo) -> Series | float:
        reading: Reading | None = info.context
        values = self._values(given, reading)
        if values is None:
            return Series(np.nan)
        least, most = extremes(values)
        if not (least >= self.minimum and most <= self.maximum):
            wrong = ~((np.asarray(values) >= self.minimum) & (np.asarray(values) <= self.maximum))
            first = np.extract(wrong, values)[0]
            expected = f"at least {self.minimum:g}" if first < self.minimum else f"at most {self.maximum:g}"
            place = reading.where(wrong) if reading else ""
            raise ValueError(f"expected {expected if np.isfinite(first) else 'a finite number'}, got {first:g}{place}")
        return values if self.keeps_number and isinstance(values, float) else Series(values)

    def _dump(self, series: Series | float, info: core_schema.SerializationInfo) -> Any:
        """A number stays one. An array goes to the function given as the context, which says how to refer to it."""
        values = values_of(series)
        return info.context(values, self.unit) if isinstance(values, np.ndarray) and info.context else values

    def _values(self, given: Any, reading: Reading | None) -> Values | None:
        if type(given) is np.ndarray and reading:  # a population's, which are by far the most
            return _one_a_step(given, reading.axis)
        if isinstance(given, dict):
            if "sum" in given:
                terms = _sum_in(self.unit).model_validate(given, context=reading)
                return terms.factor * sum(term.values for term in terms.sum) if reading else None
            if "by_clock" in given:
                pattern = ClockSource.model_validate(given)
                return pattern.values(reading.axis) if reading else None
            source = FileSource.model_validate(given)
            return reading.reader.read(source, self.unit) if reading else None
        if isinstance(given, Series):
            given = given.values
        if isinstance(given, Real) and not isinstance(given, bool):
            return np.inf if isinstance(given, int) and abs(given) > 1e300 else float(given)
        if isinstance(given, list | tuple | np.ndarray | pd.Series):
            return _listed_values(given, reading.axis) if reading else None
        is_quoted = isinstance(given, str) and given.lstrip("-").replace(".", "", 1).isdecimal()
        raise ValueError(f"expected {_FORMS}, got {given!r}{'; remove the quotes' if is_quoted else ''}")


class SumSource(Keys):
    """Several series added up, such as a spot price with its fees and taxes."""

    sum: list[Annotated[Series, SeriesOf("")]] = Field(min_length=1)
    """The terms, each in the unit of the key. A term may be a sum itself."""
    factor: Number = 1.0
    """Multiplies the sum. 1.19 adds a tax of 19%."""


@cache
def _sum_in(unit: str) -> type[SumSource]:
    terms = list[Annotated[Series, SeriesOf(unit)]]  # type: ignore[valid-type]
    return create_model("SumSource", __base__=SumSource, sum=(terms, Field(min_length=1)))


def _listed_values(given: Any, axis: TimeAxis) -> Floats:
    if isinstance(given, pd.Series) and isinstance(given.index, pd.DatetimeIndex):
        if given.index.tz is None:
            raise ValueError("expected times with a zone; use tz_localize on the pandas series")
        if not given.index.is_unique:
            raise ValueError(f"expected each time once, got {given.index[given.index.duplicated()][0]} twice")
        given = given[(given.index >= axis.start) & (given.index < axis.end)].sort_index()
        if len(given) != axis.steps or (given.index != axis.index).any():
            raise ValueError(f"expected one value at the start of each step from {axis.start} until {axis.end}")
    if isinstance(given, list | tuple):
        for position, value in enumerate(given):
            if not isinstance(value, Real):
                raise ValueError(f"expected numbers, got {value!r} as value {position + 1}")
    return _one_a_step(given, axis)


def _one_a_step(given: Any, axis: TimeAxis) -> Floats:
    values = np.asarray(given, dtype=np.float64)
    if values.shape != (axis.steps,):
        raise ValueError(f"expected {axis.steps} values, one for each step, got {values.size}")
    return values


PowerSeries = Annotated[Series, SeriesOf("kW", minimum=0)]
PowerLimit = Annotated[Series | float, SeriesOf("kW", minimum=0, keeps_number=True)]
EnergyLevel = Annotated[Series | float, SeriesOf("kWh", minimum=0, keeps_number=True)]
PriceSeries = Annotated[Series, SeriesOf("per kWh")]
CostSeries = Annotated[Series, SeriesOf("per kWh", minimum=0)]
Co2Series = Annotated[Series, SeriesOf("kg/kWh", minimum=0)]
FactorSeries = Annotated[Series, SeriesOf("", minimum=0)]
ShareSeries = Annotated[Series, SeriesOf("", minimum=0, maximum=1)]
TemperatureSeries = Annotated[Series, SeriesOf("degC", minimum=-273.15)]

ZERO = Series(0.0)
ONE = Series(1.0)
