"""wattpool in a mosaik world: a sky feeds it PV, and a substation reads its flow and sets its import limit.

It needs the extra `mosaik`: python examples/mosaik_cloud.py
"""

from pathlib import Path

import mosaik
import mosaik_api_v3
from mosaik.basic_simulators import InputSimulator, OutputSimulator
from mosaik.starters import PythonStarter

from wattpool.adapters.mosaik import Simulator

HOUR_S = 3600


class Substation(mosaik_api_v3.Simulator):
    """A made-up transformer that warms with its load, and allows less import while it is hot."""

    def __init__(self):
        model = {"public": True, "params": [], "attrs": ["load_kw", "limit_kw"]}
        super().__init__({"type": "time-based", "models": {"Transformer": model}})
        self.rise_k = 0.0

    def create(self, num, model):
        return [{"eid": "transformer", "type": model}]

    def step(self, time, inputs, max_advance):
        load_kw = sum(inputs["transformer"]["load_kw"].values())
        self.rise_k = 0.7 * self.rise_k + load_kw**2
        return time + HOUR_S

    def get_data(self, outputs):
        return {"transformer": {"limit_kw": 4.0 if self.rise_k > 40 else 10.0}}


def sunshine_kw(time_s):
    """The scenario expects three clear days, but the second is overcast."""
    day, hour = divmod(time_s // HOUR_S, 24)
    return (5 if 10 <= hour < 15 else 2 if 8 <= hour < 18 else 0) * (0.2 if day == 1 else 1)


with mosaik.World(skip_greetings=True, configure_logging=False) as world:
    pool = world.start(PythonStarter(Simulator), sim_id="pool")
    street = str(Path(__file__).with_name("street.yaml"))
    community = pool.Community(scenario=street, set={"grid.import_limit_kw": 10, "control.replan": "6h"})
    sunny = community.children_dict["sunny"]
    sky = world.start(PythonStarter(InputSimulator), sim_id="sky", step_size=HOUR_S).Function(function=sunshine_kw)
    transformer = world.start(PythonStarter(Substation), sim_id="substation").Transformer()
    logger = world.start(PythonStarter(OutputSimulator), sim_id="logger")
    log = logger.Dict()

    world.connect(sky, sunny.children_dict["sunny.pv"], ("value", "available_kw"))
    world.connect(community, transformer, ("net_kw", "load_kw"))
    # The loop closes a step later: the limit of each hour follows from the load in the hours before it.
    limit = ("limit_kw", "import_limit_kw")
    world.connect(transformer, community, limit, time_shifted=True, initial_data={"limit_kw": 10.0})
    world.connect(sunny, log, "meter_kw", "price_per_kwh")
    world.run(until=pool.until(), print_progress=False)
    results, readings = pool.results(), logger.get_dict(log.eid)

for day in range(3):
    noon = {key: round(value["pool.sunny"], 2) for key, value in readings[(24 * day + 12) * HOUR_S].items()}
    print(f"sunny at noon of day {day + 1}: {noon}")
print(f"hours under the lower limit: {(results.community['import_limit_kw'] < 10).sum()}")
print(results.bills[["bill", "alone"]].round(2))
