"""A battery as an external member, with nothing but Python's standard library. docs/external.md has the protocol.

It has no losses, pays for wear on each kWh that it gives, and ends each plan no lower than it began the run.
"""

import json
import sys
from bisect import bisect

CAPACITY_KWH, INITIAL_KWH, POWER_KW, WEAR_PER_KWH = 10.0, 5.0, 4.0, 0.02


def at(curve, x):
    """A curve is a list of points (x, y) in order, joined by straight lines, and level beyond its ends."""
    after = bisect(curve, (x, float("inf")))
    (x0, y0), (x1, y1) = curve[max(after - 1, 0)], curve[min(after, len(curve) - 1)]
    return y0 + (y1 - y0) * (x - x0) / (x1 - x0) if x1 > x0 else y0


def where(curve, y):
    """The x at which a rising curve comes nearest to y."""
    return at([(y, x) for x, y in curve], y)


def best_profile(level_kwh, hours, price, target_kw, rho):
    """Dynamic programming. Each curve is over the worth of a stored kWh, since that decides what the battery does."""
    level, steps = [(0.0, level_kwh)], []
    for own_price, own_target_kw, own_rho in zip(price, target_kw, rho, strict=True):
        idle = own_price - own_rho * own_target_kw  # above this worth it charges
        giving = idle - WEAR_PER_KWH  # and below this one it discharges
        power = [
            (giving - own_rho * POWER_KW, -POWER_KW),
            (giving, 0),
            (idle, 0),
            (idle + own_rho * POWER_KW, POWER_KW),
        ]
        free = [(x, at(level, x) + hours * at(power, x)) for x in sorted({x for x, _ in level + power})]
        low_kwh, high_kwh = max(free[0][1], 0.0), min(free[-1][1], CAPACITY_KWH)
        first, last = where(free, low_kwh), where(free, high_kwh)
        level = [(first, low_kwh), *((x, y) for x, y in free if first < x < last), (last, high_kwh)]
        steps.append((power, free))
    level_kwh, profile_kw = max(at(level, 0.0), min(INITIAL_KWH, level[-1][1])), []
    for power, free in reversed(steps):
        profile_kw.append(at(power, where(free, level_kwh)))
        level_kwh -= hours * profile_kw[-1]
    return profile_kw[::-1]


def least_total(level_kwh, hours, price):
    """It gives all that it can, and buys back the cheapest energy wherever it would otherwise run out."""
    total, lots, step_kwh = 0.0, [], hours * POWER_KW
    for step, own_price in enumerate(price, start=1):
        level_kwh, total = level_kwh - step_kwh, total + step_kwh * (WEAR_PER_KWH - own_price)
        offered, lots = sorted([*lots, (own_price - WEAR_PER_KWH, step_kwh), (own_price, step_kwh)]), []
        room_kwh, is_last = CAPACITY_KWH - level_kwh, step == len(price)
        for per_kwh, size_kwh in offered:
            size_kwh = min(size_kwh, room_kwh)
            wanted_kwh = size_kwh if is_last and per_kwh < 0 else INITIAL_KWH * is_last - level_kwh
            taken_kwh = min(max(wanted_kwh, 0.0), size_kwh)
            level_kwh, total, room_kwh = level_kwh + taken_kwh, total + per_kwh * taken_kwh, room_kwh - size_kwh
            if taken_kwh < size_kwh:
                lots.append((per_kwh, size_kwh - taken_kwh))
    return total


def wear(hours, profile_kw):
    return hours * WEAR_PER_KWH * sum(max(-power_kw, 0.0) for power_kw in profile_kw)


def main():
    level_kwh, hours, steps = INITIAL_KWH, 0.0, 0
    for line in sys.stdin:
        message = json.loads(line)
        match message["type"]:
            case "open":
                hours, steps = message["step_h"], message["steps"]
                answer = {"low_kw": [-POWER_KW] * steps, "high_kw": [POWER_KW] * steps}
            case "respond":
                profile_kw = best_profile(level_kwh, hours, message["price"], message["target_kw"], message["rho"])
                answer = {"power_kw": profile_kw, "cost": wear(hours, profile_kw)}
            case "bound":
                answer = {"value": least_total(level_kwh, hours, message["price"])}
            case "deliver":
                power_kw = min(max(message["power_kw"], -level_kwh / hours), (CAPACITY_KWH - level_kwh) / hours)
                level_kwh += hours * power_kw
                answer = {"power_kw": power_kw, "cost": wear(hours, [power_kw])}
            case "close":
                return
            case _:
                answer = {}
        print(json.dumps(answer), flush=True)


if __name__ == "__main__":
    main()
