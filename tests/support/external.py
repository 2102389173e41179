"""Commands for external members, and a look at the processes that they leave."""

import json
import sys
import time
from pathlib import Path

EXAMPLES = Path(__file__).parents[2] / "examples"
BATTERY = [sys.executable, "-S", EXAMPLES / "external_battery.py"]
GENERATOR = ["node", EXAMPLES / "external_generator.js"]
OUTSIDE = {"name": "shed", "external": True}


def program(**options):
    """See program.py. At a price p it draws 2 - 5 p kW, and straying d kW from 2 costs it 0.1 d² an hour."""
    words = (f"{key}={value}" for key, value in options.items())
    return [sys.executable, "-S", str(Path(__file__).with_name("program.py")), *words]


def logged(path):
    return [json.loads(line) for line in path.read_text(encoding="utf-8").splitlines()] if path.exists() else []


def still_running(log, wait_seconds=0.0):
    """Of the programs that wrote to this log and their children. It needs Linux."""
    left = {entry[key] for entry in logged(log) for key in ("pid", "child") if key in entry}
    deadline = time.monotonic() + wait_seconds
    while (left := set(filter(_runs, left))) and time.monotonic() < deadline:
        time.sleep(0.02)
    return left


def _runs(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False
