"""Random numbers that belong to a member and a purpose.

Each is a hash of the seed, the purpose, the member's number and perhaps the day. No generator keeps a state, so no
draw depends on which others were made.
"""

from dataclasses import dataclass, replace
from hashlib import blake2b
from math import sqrt
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ...common.arrays import Flags, Floats, Ints

# The multiples of a square root fill the unit interval evenly, and those of different roots do so independently.
# These roots are also even in pairs over the first few dozen members, which "a battery, given PV" needs.
_RANK_STRIDES = {
    "pv": sqrt(3),
    "battery": sqrt(2),
    "ev": sqrt(46),
    "v2g": sqrt(69),
    "type": sqrt(19),
    "water heater": sqrt(6),
    "behaviour": sqrt(262),
    "bidder": sqrt(633),
    "agent": sqrt(527),
    "contract": sqrt(244),
}


def _mix(key: NDArray[np.uint64], counter: Ints) -> NDArray[np.uint64]:
    """Output number `counter` of the SplitMix64 generator that starts at `key`."""
    bits = key + counter.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


def _fraction(bits: NDArray[np.uint64]) -> Floats:
    return (bits >> np.uint64(11)).astype(np.float64) / 2.0**53


@dataclass(frozen=True)
class Streams:
    """The random streams of some members of one kind. Every result has a row for each of `numbers`."""

    seed: int
    kind: str
    numbers: Ints

    def where(self, chosen: Flags) -> Self:
        return replace(self, numbers=self.numbers[chosen])

    def uniform(self, purpose: str) -> Floats:
        """One draw from [0, 1) for each member."""
        return _fraction(_mix(self._key(purpose), self.numbers))

    def daily(self, purpose: str, days: Ints) -> Floats:
        """One draw from [0, 1) for each member and day."""
        return _fraction(_mix(_mix(self._key(purpose), self.numbers)[:, None], days))

    def rank(self, purpose: str) -> Floats:
        """Like `uniform`, but so evenly spread that even among few members nearly a share p lies below p."""
        return (_fraction(self._key(purpose)) + self.numbers * _RANK_STRIDES[purpose]) % 1

    def deal(self, purpose: str, choices: int) -> Ints:
        """One of `choices` for each member, in a shuffled order that repeats only when all are taken."""
        shuffled = np.argsort(_mix(self._key(purpose), np.arange(choices)))
        return shuffled[self.numbers % choices]

    def _key(self, purpose: str) -> NDArray[np.uint64]:
        digest = blake2b(f"{self.seed}/{self.kind}/{purpose}".encode(), digest_size=8).digest()
        return np.frombuffer(digest, dtype="<u8")
