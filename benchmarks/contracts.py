"""Own contracts and sharing: python benchmarks/contracts.py [metered | plans]

`metered` times a year of 200 meters beside a year of `district`. `plans` sets the pool against the tests' MILP.
Each takes about four minutes.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from communities import YEAR
from measure import machine, run_command, timed

import wattpool
from wattpool.scenarios.population import draw_members

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support.contracts import KINDS, community, optimum

METERS, SEEDS = 200, range(8)


def write_metered(folder: Path) -> Path:
    """Two CSV files of registers, from the loads and roofs of `district`, and a scenario that shares them."""
    homes = {"population.households": METERS, "population.schools": 0, "population.ev_share": 0, "grid.feeder": None}
    drawn = wattpool.load_scenario("district", YEAR | homes | {"population.water_heater_share": 0})
    assert drawn.keys.population is not None
    net_kwh = {
        member["name"]: sum(
            {"load": 0.25, "pv": -0.25}[own["type"]] * own["power_kw"] for own in member["devices"] if "power_kw" in own
        )
        for member in draw_members(drawn.keys.population, drawn.axis, 1)
    }
    for name, sign in (("draw", 1), ("feed", -1)):
        (sign * pd.DataFrame(net_kwh, drawn.axis.index)).clip(lower=0).abs().round(3).to_csv(folder / f"{name}.csv")
    registers = {f"{name}_kw": {"file": f"{name}.csv", "column": "home-*", "unit": "kWh"} for name in ("draw", "feed")}
    tiers = [{"above_kwh": 200, "extra_per_kwh": 0.03}]
    scenario = {
        "format": 2,
        "time": {"start": "2024-01-01", "duration": "366d", "step": "15min", "timezone": "Europe/Berlin"},
        "tariff": {"import_per_kwh": 0.24, "export_per_kwh": 0.08, "network_fee_per_kwh": 0.08, "vat_share": 0.2}
        | {"standing_per_day": 0.3, "capacity_per_kw": 3, "tiers": tiers},
        "sharing": {"rule": "keys", "rounds": 5, "quantum_kwh": 0.01, "price_per_kwh": 0.15, "fee_per_kwh": 0.04},
        "members": [{"name": "home-*", "devices": [{"type": "meter", **registers}]}],
    }
    (folder / "metered.yaml").write_text(json.dumps(scenario))
    return folder / "metered.yaml"


def metered() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        source = str(write_metered(folder))
        for warming in (source, "district"):
            run_command(warming, {"time.duration": "24h"})
        run, command = run_command(source, {}, folder / "run"), [sys.executable, "-m", "wattpool"]
        writing_s, _ = timed(subprocess.check_output, [*command, "statements", folder / "run", "--out", folder / "out"])
        keys_s, _ = timed(subprocess.check_output, [*command, "keys", folder / "run"])
        district = run_command("district", YEAR)
    print(
        f"a year of {METERS} meters: {run.seconds:.0f} s and {run.peak_mb:.0f} MB, and {writing_s:.0f} s for the "
        f"statements; {(run.seconds + writing_s) / district.seconds:.2f} times a year of district "
        f"({district.seconds:.0f} s). The best constant keys take {keys_s:.0f} s"
    )


def plans() -> None:
    for kind in KINDS:
        figures = []
        for given in (community(kind, seed) for seed in SEEDS):
            plan = wattpool.run(given, {"market.run_bound": "never"}).clearings.iloc[0]
            figures.append([(plan["cost"] - optimum(given)) / plan["turnover"], plan["gap"]])
        excess, gap = np.transpose(figures)
        print(
            f"{kind}: excess mean {excess.mean():z.2%}, worst {excess.max():z.2%}; proven gap mean {gap.mean():.2%}",
            flush=True,
        )


if __name__ == "__main__":
    print(machine())
    for part in sys.argv[1:] or ["metered", "plans"]:
        {"metered": metered, "plans": plans}[part]()
