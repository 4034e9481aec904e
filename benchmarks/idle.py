"""The usual site while its plant is silent and Prometheus scrapes it."""

import time
from collections.abc import Iterator

from benchmarks.figures import Figure, Run
from benchmarks.meters import cpu_seconds
from benchmarks.plant import running_plant

_SCRAPE_EVERY = 15


def measure(run: Run) -> Iterator[Figure]:
    scrapes = 1 if run.quick else 4
    with running_plant(run.folder) as plant:
        before = cpu_seconds(plant.daemon.pid)
        for _ in range(scrapes):
            time.sleep(_SCRAPE_EVERY)
            plant.daemon.taken()
        spent = cpu_seconds(plant.daemon.pid) - before
    yield Figure("share of one core", 100 * spent / (scrapes * _SCRAPE_EVERY), "%", at_most=2)
