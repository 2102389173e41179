"""Seeded random communities, as scenario dicts whose series are plain lists."""

from bisect import bisect_left
from copy import deepcopy

import numpy as np
import pytest

from .optimum import optimum
from .plain import Plain

# Minutes in a step, and steps in the run.
CLOCKS = ((5, 24), (15, 16), (15, 48), (30, 24), (30, 48), (60, 6), (60, 24), (60, 36), (120, 12))


def random_community(seed, *, homes=None, clock=None, limits="binding", rolling=False, prices="positive", money=None):
    """A community of homes, cars and perhaps a school.

    `limits` is `none`, `binding` (tight, but every wish can be served) or `harsh` (limits down to zero, and wishes
    that no device can meet). `prices` is `positive`, `negative` (at times) or `inverted` (export may earn more than
    import costs). `money` is the number of currency units to a euro. Unless `rolling`, one plan covers the run.
    """
    rng = np.random.default_rng(seed)
    drawn = CLOCKS[rng.integers(len(CLOCKS))], int(rng.integers(1, 8)), rng.choice([1, 1, 0.01, 160, 17000])
    (minutes, steps), homes, money = clock or drawn[0], homes or drawn[1], float(money or drawn[2])
    draw = _Draw(rng, steps, minutes / 60, money, harsh=limits == "harsh")
    horizon = int(rng.integers(2, steps + 1)) if rolling else steps
    replan = int(rng.integers(max(horizon // 3, 1), horizon + 1)) if rolling else steps
    scenario = {
        "format": 1,
        "name": f"random-{seed}",
        "seed": seed,
        "time": {
            "start": str(rng.choice(["2024-02-28 18:00", "2024-03-31 00:00", "2024-10-27 00:00"])),
            "duration": f"{steps * minutes}min",
            "step": f"{minutes}min",
            "timezone": str(rng.choice(["Europe/Berlin", "Asia/Tokyo", "UTC"])),
        },
        "control": {"horizon": f"{horizon * minutes}min", "replan": f"{replan * minutes}min"},
        "tariff": draw.tariff(prices, homes),
        "members": [member for home in range(homes) for member in draw.home(home)],
    }
    if limits != "none":
        blocks = draw.limits(scenario)
        if limits == "binding":
            _widen_until_feasible(scenario, blocks)
    return scenario


def _widen_until_feasible(scenario, blocks, most=31):
    drawn_kw = [block[key] for block, key in blocks]

    def feasible_after(widenings):
        for (block, key), limit_kw in zip(blocks, drawn_kw, strict=True):
            for _ in range(widenings):
                limit_kw = 1.25 * limit_kw + 0.1
            block[key] = limit_kw
        return optimum(scenario) is not None

    if not feasible_after(0):
        assert feasible_after(bisect_left(range(most), True, key=feasible_after)), "a device cannot meet its wishes"


def seeds(everyday, in_all, first=0):
    """The first few are for every run of the tests."""
    return [pytest.param(first + k, marks=[pytest.mark.long] * (k >= everyday)) for k in range(in_all)]


def with_bidders(given, *bidders):
    hosts = [entry for entry in given["members"] if "home" not in entry]
    for number, host in enumerate(hosts):
        host["bidder"] = bidders[number % len(bidders)]
    return given


def changed(scenario, **market):
    """A copy with other `market` keys."""
    return deepcopy(scenario) | {"market": scenario.get("market", {}) | market}


class _Draw:
    def __init__(self, rng, steps, hours, money, harsh):
        self.rng, self.steps, self.hours, self.money, self.harsh = rng, steps, hours, money, harsh
        self.sun = np.maximum(np.sin(np.linspace(-1, 4.5, steps) + rng.uniform(-1, 1)), 0)

    def between(self, low, high):
        return round(float(self.rng.uniform(low, high)), 3)

    def chance(self, share):
        return bool(self.rng.random() < share)

    def series(self, low, high):
        return self.rng.uniform(low, high, self.steps).round(3)

    def tariff(self, prices, homes):
        shapes = (np.full(self.steps, 0.3), np.where(self.sun > 0.5, 0.18, 0.34), self.series(0.1, 0.5))
        buy = shapes[self.rng.integers(3)]
        sell = (0 * buy, 0 * buy + 0.07, 0.6 * buy, buy)[self.rng.integers(4)]
        if prices == "negative":
            dip = 0.45 * (self.sun > 0.8)
            buy, sell = buy - dip, sell - dip
        if prices == "inverted":
            sell = np.full(self.steps, 0.32)
        tariff = {"import_per_kwh": (self.money * buy).tolist(), "export_per_kwh": (self.money * sell).tolist()}
        if self.chance(0.6):
            fee = self.series(0, 0.1) if self.chance(0.3) else np.array(self.between(0.01, 0.1))
            tariff["network_fee_per_kwh"] = (self.money * fee).tolist()
        if self.chance(0.3):
            extra = self.money * self.between(0.05, 0.5)
            tariff["peak"] = {"threshold_kw": homes * self.between(0, 1.5), "extra_per_kwh": extra}
        return tariff

    def home(self, number):
        name, school = f"home-{number}", self.chance(0.1)
        size = 12 if school else 1
        devices = [{"type": "load", "power_kw": (size * self.series(0.2, 1.4) ** 2).round(3).tolist()}]
        if self.chance(0.6):
            power_kw = size * self.between(2, 9) * self.sun * self.series(0.6, 1)
            devices.append({"type": "pv", "power_kw": power_kw.round(3).tolist()})
        devices += [self.battery() for share in (0.5, 0.1) if self.chance(share)]
        devices += [self.tank()] if self.chance(0.4) else []
        yield {"name": name, "kind": "school" if school else "household", "devices": devices}
        if self.chance(0.5):
            behind = {"home": name} if self.chance(0.6) else {}
            yield {"name": f"car-{number}", "kind": "ev", "devices": [self.car()], **behind}

    def battery(self):
        capacity = self.between(3, 14)
        least = capacity * float(self.rng.choice([0, 0.1]))
        starts = [least, capacity, self.between(least + 0.01, capacity - 0.01), *([0, 1.2 * capacity] * self.harsh)]
        lossless = self.chance(0.15)
        return {
            "type": "battery",
            "capacity_kwh": capacity,
            "min_kwh": least,
            "initial_kwh": float(self.rng.choice(starts)),
            "charge_kw": self.between(1, 6),
            "discharge_kw": self.between(1, 6),
            "charge_efficiency": 1.0 if lossless else self.between(0.85, 0.99),
            "discharge_efficiency": 1.0 if lossless else self.between(0.85, 0.99),
            "self_discharge_per_h": self.between(0, 0.02) * self.chance(0.4),
            "wear_per_kwh": self.money * self.between(0, 0.04) * self.chance(0.7),
        }

    def car(self):
        capacity, charge_kw = self.between(30, 80), float(self.rng.choice([3.7, 7.4, 11]))
        leave = int(self.rng.integers(0, self.steps // 2))
        away = int(self.rng.integers(1, self.steps // 2 + 1))
        plugged = np.ones(self.steps)
        plugged[leave : leave + away] = 0
        chargeable_kwh = 0.7 * charge_kw * self.hours * plugged.sum()
        trip_kwh = self.between(0, 1.1) * capacity if self.harsh else self.between(0, min(capacity / 5, chargeable_kwh))
        return self.battery() | {
            "type": "ev_battery",
            "capacity_kwh": capacity,
            "min_kwh": 0.2 * capacity,
            "initial_kwh": capacity * self.between(0.05 if self.harsh else 0.45, 0.7),
            "charge_kw": charge_kw,
            "discharge_kw": charge_kw * self.chance(0.4),
            "self_discharge_per_h": 0.0005 * self.chance(0.3),
            "plugged": plugged.tolist(),
            "driving_kw": ((1 - plugged) * trip_kwh / (away * self.hours)).tolist(),
        }

    def tank(self):
        power_kw = self.between(1.5, 3)
        draw_kw = self.series(0, (5 if self.harsh else 0.85) * power_kw) * (self.series(0, 1) < 0.3)
        return {
            "type": "water_heater",
            "volume_l": self.between(80, 300),
            "power_kw": power_kw,
            "min_c": 45,
            "max_c": 75,
            "initial_c": self.between(20, 90) if self.harsh else self.between(45, 75),
            "ambient_c": self.series(12, 22).tolist() if self.chance(0.3) else 18,
            "loss_w_per_k": self.between(0, 3),
            "draw_kw": draw_kw.tolist(),
        }

    def limits(self, scenario):
        """Add limits to the scenario, and return where those are that can leave a wish unserved."""
        load_kw = sum(device.power_kw for device in Plain(scenario).devices if device.kind == "load")
        hosts = [member for member in scenario["members"] if "home" not in member]
        grid = scenario["grid"] = {}
        if self.chance(0.8):
            grid["import_limit_kw"] = self.limit(load_kw.mean() * 1.5)
        if self.chance(0.6):
            grid["export_limit_kw"] = self.limit(load_kw.mean())
        buses, lines = ["pcc"], []
        for number in range(self.rng.integers(1, 5) * self.chance(0.5)):
            ends = self.rng.permutation([str(self.rng.choice(buses)), f"bus-{number}"]).tolist()
            lines.append({"from": ends[0], "to": ends[1]} | ({"limit_kw": self.limit(5)} if self.chance(0.8) else {}))
            buses.append(f"bus-{number}")
        if lines:
            grid["feeder"] = {"lines": lines}
        for host in hosts:
            host["bus"] = str(self.rng.choice(buses))
            host |= {key: self.limit(5) for key in ("import_limit_kw", "export_limit_kw") if self.chance(0.15)}
        blocks = (grid, *lines, *hosts)
        return [(block, key) for block in blocks for key in ("import_limit_kw", "limit_kw") if key in block]

    def limit(self, size_kw):
        return 0.0 if self.chance(0.2) else self.between(0.3 * size_kw, size_kw)
