"""Who lives in the neighbourhood, and who owns what."""

from itertools import compress
from typing import Any

import numpy as np

from ...common.arrays import Flags, Floats, Ints
from ...series.axis import TimeAxis
from .behaviours import assign_behaviours, deal_contracts
from .cars import check_step_suits_cars, ev_batteries
from .hot_water import water_heaters
from .loads import household_loads, school_loads
from .population_keys import Population
from .solar import batteries, pv_arrays
from .streams import Streams
from .timeline import Timeline

Member = dict[str, Any]


def draw_members(population: Population, axis: TimeAxis, seed: int, only: Ints | None = None) -> list[dict[str, Any]]:
    """Homes, schools and cars as a scenario file would list them, but with each series as an array over `axis`.

    `only` has the numbers of the homes that are wanted, from 1. A home is the same whichever others are drawn.
    """
    timeline = Timeline(axis)
    homes = Streams(seed, "household", np.arange(1, population.households + 1) if only is None else only)
    schools = Streams(seed, "school", np.arange(1, population.schools + 1))
    members = [
        *_households(population, homes, timeline),
        *_schools(population, schools, timeline),
        *_cars(population, homes, timeline),
    ]
    assign_behaviours(members, population, homes)
    return members


def count_cars(population: Population, seed: int, homes: Ints) -> int:
    return int(_has_car(population, Streams(seed, "household", homes)).sum())


def _households(population: Population, homes: Streams, timeline: Timeline) -> list[Member]:
    type_names, types = list(population.household_types), list(population.household_types.values())
    home_type = _home_types(population, homes)
    use_quantile = homes.uniform("annual use")
    annual_kwh = np.select(
        [home_type == index for index in range(len(types))], [each.annual_kwh.at(use_quantile) for each in types]
    )
    loads = household_loads(annual_kwh, homes, timeline)
    members = [
        {"name": f"home-{number}", "kind": "household", "tags": {"type": type_names[index]}, "devices": [load]}
        for number, index, load in zip(homes.numbers, home_type, loads, strict=True)
    ]

    has_pv = homes.rank("pv") < _shares(population, homes, "pv_share")
    size_kwp = population.pv_kwp.at(homes.uniform("pv size"))[has_pv]
    _equip(members, has_pv, pv_arrays(size_kwp, population.pv_kwh_per_kwp, homes.where(has_pv), timeline))

    has_battery = has_pv & (homes.rank("battery") < _shares(population, homes, "battery_share"))
    # The quantile of the PV's size, so that large batteries go with large roofs.
    _equip(members, has_battery, batteries(population.battery_kwh.at(homes.uniform("pv size"))[has_battery]))

    has_tank = homes.rank("water heater") < _shares(population, homes, "water_heater_share")
    daily_kwh = np.array([each.residents for each in types])[home_type] * population.hot_water_kwh_per_day
    _equip(members, has_tank, water_heaters(daily_kwh[has_tank], homes.where(has_tank), timeline))

    _tag(members, pv=has_pv, battery=has_battery, water_heater=has_tank, ev=_has_car(population, homes))
    deal_contracts(members, population, homes)
    return members


def _schools(population: Population, schools: Streams, timeline: Timeline) -> list[Member]:
    annual_kwh = population.school_annual_kwh.at(schools.uniform("annual use"))
    loads = school_loads(annual_kwh, population.school_holidays, schools, timeline)
    members = [
        {"name": f"school-{number}", "kind": "school", "tags": {"type": "school"}, "devices": [load]}
        for number, load in zip(schools.numbers, loads, strict=True)
    ]

    size_kwp = population.school_pv_kwp.at(schools.uniform("pv size"))
    has_pv = size_kwp > 0
    _equip(members, has_pv, pv_arrays(size_kwp[has_pv], population.pv_kwh_per_kwp, schools.where(has_pv), timeline))

    capacity_kwh = population.school_battery_kwh.at(schools.uniform("pv size"))
    has_battery = capacity_kwh > 0
    _equip(members, has_battery, batteries(capacity_kwh[has_battery]))

    _tag(members, pv=has_pv, battery=has_battery)
    return members


def _cars(population: Population, homes: Streams, timeline: Timeline) -> list[Member]:
    owners = homes.where(_has_car(population, homes))
    if not len(owners.numbers):
        return []
    check_step_suits_cars(timeline.axis.step_h)
    packs = ev_batteries(population, owners, timeline)
    members = [
        {"name": f"car-{number}", "kind": "ev", "home": f"home-{number}", "tags": {"type": "car"}, "devices": [pack]}
        for number, pack in zip(owners.numbers, packs, strict=True)
    ]
    _tag(members, v2g=np.array([pack["discharge_kw"] > 0 for pack in packs]))
    return members


def _home_types(population: Population, homes: Streams) -> Ints:
    """Each home's place in `household_types`."""
    weight_so_far = np.cumsum([each.weight for each in population.household_types.values()])
    return np.searchsorted(weight_so_far / weight_so_far[-1], homes.rank("type"), side="right")


def _shares(population: Population, homes: Streams, key: str) -> Floats:
    """Each home's chance of owning something: that of its type, or else the population's."""
    own = (getattr(each, key) for each in population.household_types.values())
    by_type = np.array([getattr(population, key) if share is None else share for share in own])
    return by_type[_home_types(population, homes)]


def _has_car(population: Population, homes: Streams) -> Flags:
    return homes.rank("ev") < _shares(population, homes, "ev_share")


def _equip(members: list[Member], owns: Flags, devices: list[dict[str, Any]]) -> None:
    for member, device in zip(compress(members, owns), devices, strict=True):
        member["devices"].append(device)


def _tag(members: list[Member], **owns: Flags) -> None:
    for tag, flags in owns.items():
        for member, flag in zip(members, flags, strict=True):
            member["tags"][tag] = "yes" if flag else "no"
