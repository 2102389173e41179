"""A run on workers without Dask: the same hosts, whose lines go straight to their threads and count what they carry."""

import asyncio

from wattpool.simulation.model import CommunityModel
from wattpool.studies.parcel import Parcel
from wattpool.studies.running import for_workers
from wattpool.studies.workers.dealing import Deal, kept_together_by
from wattpool.studies.workers.host import Host
from wattpool.studies.workers.meetings import Leader


class Line:
    def __init__(self, host, loop):
        self.host, self.loop, self.answer, self.messages = host, loop, None, []
        self.send(None)

    def receive(self):
        self.messages.append(self.loop.run_until_complete(self.awaited))
        return self.messages[-1]

    def send(self, answer):
        self.awaited = self.loop.create_task(self.host.exchange(answer))


def on_threads(source, changes=None, workers=2, classes=None, lines=None):
    scenario, lines = for_workers(source, changes, classes or ()), [] if lines is None else lines
    assert kept_together_by(scenario, bool(classes)) is None
    deal = Deal(scenario, workers, classes or ())
    with asyncio.Runner() as runner:
        for rank in range(1, deal.workers + 1):
            portion = deal.of_worker(rank)
            lines.append(Line(Host(Parcel.of(portion, portion.keys), rank, deal.workers + 1, False), runner.get_loop()))
        try:
            return CommunityModel(deal.of_leader(Leader(lines)), classes=classes).results()
        finally:
            for line in lines:
                runner.run(line.host.stop())
