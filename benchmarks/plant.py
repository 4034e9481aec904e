"""The daemon on a mixed site, with a broker and a plant that publishes to it."""

import contextlib
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks import sites
from benchmarks.meters import Reliad, wait_until_quiet
from benchmarks.traffic import Message, Publisher, broker, encode

READINGS_PER_SECOND = 5000


@dataclass
class Plant:
    assets: sites.Assets
    daemon: Reliad
    publisher: Publisher
    port: int  # the broker's

    def deliver(self, messages: list[Message]) -> None:
        """Send a burst, and wait until all of it has been dealt with."""
        end = self.daemon.journalled() + sites.readings_in(messages)
        self.publisher.send(encode(messages))
        self.daemon.wait_for_journal(end)
        wait_until_quiet(self.daemon.pid)

    def load(self, readings: float) -> list[Message]:
        """Whole rounds of measurements, of at least so many readings."""
        one_round = sites.measurements(self.assets, len(sites.measured(self.assets)))
        rounds = -int(-readings // sites.readings_in(one_round))
        return sites.measurements(self.assets, rounds * len(one_round))

    def watch(self, seconds: float) -> None:
        """Scrape every second, and ask for what an open console does every other second."""
        began = time.monotonic()
        for second in range(int(seconds)):
            time.sleep(max(0.0, began + second - time.monotonic()))
            for path in ("/metrics", "/console/overview") if second % 2 else ("/metrics",):
                self.daemon.client.get(path).raise_for_status()


@contextlib.contextmanager
def running_plant(folder: Path, size: int = sites.USUAL, **sections: Any) -> Iterator[Plant]:
    """Entered once every point has had a reading."""
    assets = sites.mixed(size)
    folder.mkdir(exist_ok=True)
    with broker(folder) as mosquitto, Publisher(mosquitto.port) as publisher:
        site = sites.write_site(folder, assets, {"type": "mqtt", "url": mosquitto.url}, **sections)
        with Reliad(site) as daemon:
            plant = Plant(assets, daemon, publisher, mosquitto.port)
            daemon.wait_for_sources()
            plant.deliver(sites.states(assets) + plant.load(1))
            yield plant
