"""The usual site under load for a long time: memory and the journal's size must level off."""

import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from benchmarks import sites
from benchmarks.figures import Figure, Run
from benchmarks.meters import expect, megabytes, wait_until_quiet
from benchmarks.plant import READINGS_PER_SECOND, running_plant
from benchmarks.traffic import encode

_STEP = 20  # seconds of traffic, which are sent again and again
_ROWS = 10


def measure(run: Run) -> Iterator[Figure]:
    steps = max(8, round(run.minutes * 60 / _STEP))
    memory, journal = [], []
    with running_plant(run.folder, journal={"retention": f"{steps * _STEP // 5}s"}) as plant:
        daemon, messages = plant.daemon, plant.load(_STEP * READINGS_PER_SECOND)
        packets, taken, began = encode(messages), daemon.taken(), time.monotonic()
        for step in range(1, steps + 1):
            with ThreadPoolExecutor() as threads:
                watching = threads.submit(plant.watch, _STEP)
                plant.publisher.send(packets, len(packets) / _STEP)
                watching.result()
            memory.append(megabytes(daemon.pid))
            journal.append(sum(path.stat().st_size for path in daemon.data.glob("journal.db*")) / 1e6)
            if step % -(-steps // _ROWS) == 0:
                minutes = (time.monotonic() - began) / 60
                yield Figure(f"after {minutes:.1f} minutes: memory", memory[-1], "MB")
                yield Figure(f"after {minutes:.1f} minutes: journal", journal[-1], "MB")
        wait_until_quiet(daemon.pid)
        expect("readings", daemon.taken() - taken, steps * sites.readings_in(messages))
    yield Figure("readings", steps * sites.readings_in(messages))
    # Steady growth from nothing would give 1.33.
    for name, sizes in (("memory", memory), ("journal", journal)):
        third, last = sizes[steps // 2 : steps * 3 // 4], sizes[steps * 3 // 4 :]
        yield Figure(
            f"{name}: the last quarter's most over the third's", max(last) / max(third), at_most=1.03
        )
