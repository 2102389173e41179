"""The feeder's electrical values, and its linearised power flow."""

from collections.abc import Sequence
from math import pi, sqrt

import numpy as np
from numpy.typing import NDArray

from ..common.arrays import Floats, Ints
from .grid_keys import FeederKeys, Line
from .network import Voltage, build_tree

FREQUENCY_HZ = 50
Complexes = NDArray[np.complex128]


class Circuit:
    """Arrays by bus, in depth-first order. Those of lines describe the line into the bus; the root has none.

    Impedances are in per unit on a base of 1 kVA and of the voltage that their line has without load. That takes the
    taps and the source voltage out of the equations.
    """

    def __init__(self, keys: FeederKeys, buses: Sequence[str], parent: Ints, lines: Sequence[Line]) -> None:
        self.keys, self.parent = keys, parent
        self._subtree_end = build_tree(parent, np.zeros(0, np.int64)).subtree_end
        self.kvar_per_kw = sqrt(1 - keys.power_factor**2) / keys.power_factor
        self.no_load_pu = np.full(len(buses), float(keys.source_voltage_pu))
        self.impedance: Complexes = np.zeros(len(buses), complex)
        self.impedance_ohm: Complexes = np.zeros(len(buses), complex)
        """The impedance in ohms, referred to the feeder's `voltage_v`."""
        self.shunt: Complexes = np.zeros(len(buses), complex)
        self.rating_kva = np.full(len(buses), np.inf)
        """The apparent power that the rated current carries at nominal voltage."""
        self.rating_kw = np.full(len(buses), np.inf)
        for bus, line in enumerate(lines, start=1):
            points_outward = line.to == buses[bus]
            self.no_load_pu[bus] = self.no_load_pu[parent[bus]] * (line.ratio or 1) ** (1 if points_outward else -1)
            base_pu = self.no_load_pu[bus if points_outward else parent[bus]]
            voltage_v = line.voltage_v or keys.voltage_v
            self.impedance[bus] = _impedance_pu(line, voltage_v) / base_pu**2
            self.impedance_ohm[bus] = _impedance_pu(line, voltage_v) * keys.voltage_v**2 / 1000
            self.shunt[bus] = _shunt_pu(line, voltage_v) * base_pu**2
            by_current_kva = sqrt(3) * voltage_v * (line.rating_a or np.inf) / 1000
            self.rating_kva[bus] = min(line.rating_kva or np.inf, by_current_kva)
            self.rating_kw[bus] = np.inf if line.limit_kw is None else line.limit_kw
        self.drop_per_kw = 2 * (self.impedance.real + self.kvar_per_kw * self.impedance.imag)

    def limit_kw(self) -> Floats:
        """What a plan may send through each line, counted without losses."""
        lossy = self.at_or_below((self.impedance != 0) | (self.shunt != 0)) > 0
        usable = 1 - self.keys.rating_margin
        by_rating_kw = usable * self.keys.power_factor * self.rating_kva
        return np.minimum(by_rating_kw, np.where(lossy, usable, 1) * self.rating_kw)

    def voltage_limits(self) -> Voltage | None:
        """LinDistFlow: each line lowers the squared voltage by 2 (r P + x Q), where P and Q leave out the losses."""
        if not self.drop_per_kw.any():
            return None
        keys = self.keys
        low = 1 - ((keys.max_voltage_pu - keys.voltage_margin_pu) / self.no_load_pu) ** 2
        high = 1 - ((keys.min_voltage_pu + keys.voltage_margin_pu) / self.no_load_pu) ** 2
        # A bus that no flow can move needs no limit.
        fixed = self.along_path(self.drop_per_kw) == 0
        return Voltage(self.drop_per_kw, np.where(fixed, -np.inf, low), np.where(fixed, np.inf, high))

    def linear_voltage_pu(self, flow_kw: Floats) -> Floats:
        """By bus and step, from the lossless flow into each bus."""
        drop = self.along_path(self.drop_per_kw[:, None] * flow_kw)
        return self.no_load_pu[:, None] * np.sqrt(np.maximum(1 - drop, 0))

    def at_or_below(self, by_bus: np.ndarray) -> np.ndarray:
        """For each bus, the sum over it and all buses behind it."""
        running = np.cumsum(np.concatenate([np.zeros_like(by_bus[:1]), by_bus]), axis=0)
        return running[self._subtree_end] - running[:-1]

    def along_path(self, by_line: Floats) -> Floats:
        """For each bus, the sum over it and all buses on the way to it."""
        total = by_line.copy()
        for bus in range(1, len(total)):
            total[bus] += total[self.parent[bus]]
        return total


def _impedance_pu(line: Line, voltage_v: float) -> complex:
    per_km = complex(line.r_ohm_per_km or 0, line.x_ohm_per_km or 0)
    ohm = complex(line.r_ohm or 0, line.x_ohm or 0) + per_km * (line.length_m or 0) / 1000
    vk, vkr = (line.vk_percent or 0) / 100, (line.vkr_percent or 0) / 100
    return ohm * 1000 / voltage_v**2 + complex(vkr, sqrt(vk**2 - vkr**2)) / (line.rating_kva or 1)


def _shunt_pu(line: Line, voltage_v: float) -> complex:
    farad = 1e-9 * (line.c_nf_per_km or 0) * (line.length_m or 0) / 1000
    charging_kvar = 2 * pi * FREQUENCY_HZ * farad * voltage_v**2 / 1000
    return complex(line.no_load_kw or 0, charging_kvar - (line.no_load_kvar or 0))
