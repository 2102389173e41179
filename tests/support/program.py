"""An external member for tests: a load that pays for straying from 2 kW, with any of many faults.

Its arguments are KEY=VALUE. `fault` happens at the `nth` message of the type `on`, in the case `case` if that is given.
"""

import json
import os
import subprocess
import sys
import time

given = dict(word.split("=", 1) for word in sys.argv[1:])
LOW_KW, HIGH_KW, WISH_KW, COMFORT = float(given.get("low", 0)), float(given.get("high", 4)), 2.0, 0.2
SLEEPER = [sys.executable, "-S", "-c", "import time; time.sleep(60)"]


def log(entry):
    if "log" in given:
        with open(given["log"], "a", encoding="utf-8") as file:  # noqa: PTH123
            file.write(json.dumps(entry | {"pid": os.getpid()}) + "\n")


def cost(profile_kw):
    return hours * sum(COMFORT / 2 * (kw - WISH_KW) ** 2 for kw in profile_kw)


def best(price, target_kw=0.0, rho=0.0):
    return min(max((COMFORT * WISH_KW - price + rho * target_kw) / (COMFORT + rho), LOW_KW), HIGH_KW)


def honest(message):
    match message["type"]:
        case "open":
            return {"low_kw": [LOW_KW] * message["steps"], "high_kw": [HIGH_KW] * message["steps"]}
        case "respond":
            profile_kw = list(map(best, message["price"], message["target_kw"], message["rho"]))
            return {"power_kw": profile_kw, "cost": cost(profile_kw)}
        case "bound":
            value = sum(cost([best(price)]) + hours * price * best(price) for price in message["price"])
            return json.loads(given["bound"]) if "bound" in given else {"value": value + float(given.get("lift", 0))}
        case "deliver":
            power_kw = float(given.get("draws", message["power_kw"]))
            return {"power_kw": power_kw, "cost": cost([power_kw])}
    return {}


def faulty(fault, message, answer):
    match fault:
        case "hang":
            time.sleep(60)
        case "crash":
            raise RuntimeError("the boiler burst")
        case "endless":
            while True:
                sys.stdout.write("1" * 65536)
        case "flood":
            while True:
                sys.stderr.write("x" * 65536)
        case "chatty":
            sys.stderr.write("x" * 1_000_000)
            return "\n" + json.dumps(answer)
        case "lazy":
            return json.dumps(honest(message | {"rho": [2 * rho for rho in message["rho"]]}))
        case "free":
            return json.dumps(answer | {"cost": 0})
    return fault


if given.get("children"):
    for apart in (False, True):
        log({"type": "child", "child": subprocess.Popen(SLEEPER, start_new_session=apart).pid})
if given.get("deaf"):
    time.sleep(60)
hours, case, seen = 0.0, "", 0
for line in sys.stdin:
    message = json.loads(line)
    hours, case = message.get("step_h", hours), message.get("case", case)
    log(message | {"case": case})
    is_due = message["type"] == given.get("on") and given.get("case", case) == case
    seen += is_due
    text = json.dumps(answer := honest(message))
    if is_due and seen >= int(given.get("nth", 1)):
        text = faulty(given["fault"], message, answer)
    if message["type"] == "close":
        break
    print(text, flush=True)
