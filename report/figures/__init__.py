"""The figures of a run. To add one, write a function from results to a figure dict and list it here."""

from collections.abc import Callable, Mapping
from inspect import signature
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

from ...common.errors import InputError, suggest
from ...simulation.results import Results
from ..look import Figure
from . import clearing, energy, fairness, feeder, member, money

if TYPE_CHECKING:
    from plotly import graph_objects

FIGURES: dict[str, Callable[..., Figure]] = {
    "flows": energy.flows,
    "connection": energy.connection,
    "sankey": energy.sankey,
    "heat": energy.heat,
    "price": money.price,
    "feeder": feeder.feeder,
    "feeder_limits": feeder.feeder_limits,
    "bus_price": feeder.bus_price,
    "stores": energy.stores,
    "bills": money.bills,
    "savings": money.savings,
    "rules": fairness.rules,
    "member": member.member,
    "gaps": clearing.gaps,
    "convergence": clearing.convergence,
}


@runtime_checkable
class HasFigures(Protocol):
    """A result from a higher layer, such as a sweep, which brings its own figures."""

    def _figures_(self) -> Mapping[str, Callable[..., Figure]]: ...


def figure(results: Results | HasFigures, name: str, **options: Any) -> "graph_objects.Figure":
    """One of the figures in the report of a run or a sweep, as a plotly figure.

    Of a run's, those over time take `start` and `end`, `member` takes a `member`'s name, `bus_price` a `bus`, and
    `convergence` a `plan`'s number. A sweep has `means`, `differences`, `heat_map`, `trade_off` and `sensitivity`.
    """
    from plotly import graph_objects

    if not isinstance(results, Results | HasFigures):
        raise InputError(f"expected the results of a run or a sweep, got {type(results).__name__}")
    figures = FIGURES if isinstance(results, Results) else results._figures_()
    if not isinstance(name, str) or name not in figures:
        raise InputError(f"unknown figure {name!r}; {suggest(name, figures)}")
    known = list(signature(figures[name]).parameters)[1:]
    if unknown := [option for option in options if option not in known]:
        raise InputError(*(f"figure {name!r} has no option {option!r}; {suggest(option, known)}" for option in unknown))
    return graph_objects.Figure(figures[name](results, **options))
