"""Energy registers that count up: recognising them, and turning readings into energy per interval."""

import numpy as np

from ...common.arrays import Flags, Floats, Ints

_DIP_SHARE = 0.9
"""A fall to above this share of the last reading is a glitch, and not a reset. Home Assistant uses the same."""
_LONGEST_SPIKE = 3


def looks_cumulative(values: Floats) -> bool | None:
    """True for a register that is far above its rises, None for a rising series that may be one, else False."""
    readings = values[~np.isnan(values)]
    changes = np.diff(readings)
    rises = changes[changes > 0]
    if len(rises) < 5 or np.count_nonzero(changes < 0) > len(rises) / 6 or readings.min() < 0:
        return False
    if np.median(readings[:3]) >= 200 * np.median(rises):
        return True
    # An even ramp is a made-up profile, which no meter records.
    return None if len(rises) >= 12 and not np.allclose(rises, rises[0]) else False


def register_energy(time_ms: Ints, readings: Floats) -> tuple[Flags, Floats, int]:
    """Which readings to trust, the energy between each two of those (NaN if unknown), and the number of resets."""
    trusted = _trusted(readings)
    kept, lengths_ms = readings[trusted], np.diff(time_ms[trusted])
    energy = np.diff(kept)
    resets = energy < 0
    if resets.any():
        # After a reset the count starts from zero. A new meter's first reading is too high for that.
        fastest = np.max(energy / lengths_ms, initial=0)
        most = 2 * fastest * lengths_ms
        # One that was about to run out of digits has rolled over, and counted the rest of the way too.
        to_full = 10 ** np.ceil(np.log10(np.maximum(kept[:-1], 1))) - kept[:-1]
        rolled = np.where((kept[:-1] > 100 * most) & (to_full + kept[1:] <= most), to_full, 0.0)
        energy[resets] = np.where(kept[1:] <= most, kept[1:] + rolled, np.nan)[resets]
    return trusted, energy, int(resets.sum())


def _trusted(readings: Floats) -> Flags:
    trusted = np.ones(len(readings), bool)
    changes = np.diff(readings)
    largest_rise = np.quantile(changes[changes > 0], 0.9) if (changes > 0).any() else 0
    settled = 0
    for fall in (np.flatnonzero(changes < 0) + 1).tolist():
        if fall <= settled:
            continue
        level, low = readings[fall - 1], readings[fall]
        later = readings[fall : fall + 5000] >= level
        back = fall + int(later.argmax()) if later.any() else None
        before = readings[max(fall - 1 - _LONGEST_SPIKE, 0) : fall]
        spike = int((before > low).sum())
        if spike < len(before) and (back is None or back - fall > spike) and low >= _DIP_SHARE * before[-spike - 1] > 0:
            trusted[fall - spike : fall] = False
        elif back is not None and readings[back] - readings[back - 1] > max(level - low, 0) * _DIP_SHARE:
            trusted[fall:back], settled = False, back
        elif low >= _DIP_SHARE * level and level - low <= 10 * largest_rise:
            settled = len(readings) if back is None else back
            trusted[fall:settled] = False
    return trusted
