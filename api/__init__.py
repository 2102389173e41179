"""Simulate neighbourhood energy communities. `wattpool.run("district")` is a start."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wattpool.agents.bidders.own import Bidder, Block, Fill
    from wattpool.agents.devices.own import OwnDevice
    from wattpool.agents.member import Member
    from wattpool.agents.parts import Formulation
    from wattpool.boundary.figures import Shout
    from wattpool.common.errors import InputError
    from wattpool.market.contracts.frames import allocate
    from wattpool.market.mechanisms.own import Marketplace, Mechanism
    from wattpool.market.settlement.finished_run import FinishedRun
    from wattpool.market.settlement.own import SettlementRule
    from wattpool.scenarios.loading import load_scenario
    from wattpool.scenarios.plugins import load_plugins
    from wattpool.scenarios.registries import (
        register_agent,
        register_bidder,
        register_device,
        register_mechanism,
        register_rule,
    )
    from wattpool.scenarios.schema import Scenario
    from wattpool.series.field import PowerSeries, PriceSeries, ShareSeries, TemperatureSeries
    from wattpool.series.window import Window
    from wattpool.simulation.afterwards import fairness, settle, trades
    from wattpool.simulation.batch_run import BatchModel
    from wattpool.simulation.model import CommunityModel
    from wattpool.simulation.results import Results, load_results
    from wattpool.studies.compare import compare
    from wattpool.studies.gaming.study import Manipulation, manipulate
    from wattpool.studies.gaming.survey import Manipulability, manipulability
    from wattpool.studies.keys.study import BestKeys, best_keys
    from wattpool.studies.running import run
    from wattpool.studies.sizing.design import Design
    from wattpool.studies.sizing.study import size
    from wattpool.studies.statements import write_statements
    from wattpool.studies.sweep.results import Sweep, load_sweep
    from wattpool.studies.sweep.running import sweep

__all__ = [
    "BatchModel",
    "BestKeys",
    "Bidder",
    "Block",
    "CommunityModel",
    "Design",
    "Fill",
    "FinishedRun",
    "Formulation",
    "InputError",
    "Manipulability",
    "Manipulation",
    "Marketplace",
    "Mechanism",
    "Member",
    "OwnDevice",
    "PowerSeries",
    "PriceSeries",
    "Results",
    "Scenario",
    "SettlementRule",
    "ShareSeries",
    "Shout",
    "Sweep",
    "TemperatureSeries",
    "Window",
    "allocate",
    "best_keys",
    "compare",
    "fairness",
    "load_plugins",
    "load_results",
    "load_scenario",
    "load_sweep",
    "manipulability",
    "manipulate",
    "register_agent",
    "register_bidder",
    "register_device",
    "register_mechanism",
    "register_rule",
    "run",
    "settle",
    "size",
    "sweep",
    "trades",
    "write_statements",
]

# Each name is imported when first used, so that `wattpool --help` loads no numerical library.
_HOMES = {
    "BatchModel": "simulation.batch_run",
    "BestKeys": "studies.keys.study",
    "Bidder": "agents.bidders.own",
    "Block": "agents.bidders.own",
    "CommunityModel": "simulation.model",
    "Design": "studies.sizing.design",
    "Fill": "agents.bidders.own",
    "FinishedRun": "market.settlement.finished_run",
    "Formulation": "agents.parts",
    "InputError": "common.errors",
    "Manipulability": "studies.gaming.survey",
    "Manipulation": "studies.gaming.study",
    "Marketplace": "market.mechanisms.own",
    "Mechanism": "market.mechanisms.own",
    "Member": "agents.member",
    "OwnDevice": "agents.devices.own",
    "PowerSeries": "series.field",
    "PriceSeries": "series.field",
    "Results": "simulation.results",
    "Scenario": "scenarios.schema",
    "SettlementRule": "market.settlement.own",
    "ShareSeries": "series.field",
    "Shout": "boundary.figures",
    "Sweep": "studies.sweep.results",
    "TemperatureSeries": "series.field",
    "Window": "series.window",
    "allocate": "market.contracts.frames",
    "best_keys": "studies.keys.study",
    "compare": "studies.compare",
    "fairness": "simulation.afterwards",
    "load_plugins": "scenarios.plugins",
    "load_results": "simulation.results",
    "load_scenario": "scenarios.loading",
    "load_sweep": "studies.sweep.results",
    "manipulability": "studies.gaming.survey",
    "manipulate": "studies.gaming.study",
    "register_agent": "scenarios.registries",
    "register_bidder": "scenarios.registries",
    "register_device": "scenarios.registries",
    "register_mechanism": "scenarios.registries",
    "register_rule": "scenarios.registries",
    "run": "studies.running",
    "settle": "simulation.afterwards",
    "size": "studies.sizing.study",
    "sweep": "studies.sweep.running",
    "trades": "simulation.afterwards",
    "write_statements": "studies.statements",
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("wattpool")
    if name not in _HOMES:
        raise AttributeError(f"module 'wattpool' has no attribute {name!r}")
    return getattr(import_module(f"wattpool.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
