"""CPU for each MQTT JSON message, beside two exporters that only set gauges, and throughput at QoS 1."""

import contextlib
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import mkdtemp
from typing import NamedTuple

from benchmarks import sites
from benchmarks.exporters import Exporter, go_exporter, python_exporter
from benchmarks.figures import Figure, Run
from benchmarks.meters import Reliad, cpu_seconds, expect, wait_until_quiet
from benchmarks.traffic import Publisher, broker, encode
from tests.support.mosquitto import Mosquitto
from tests.support.programs import wait_for

ONE_VALUE = ("resistance",)
THREE_VALUES = ("resistance", "absorption_ratio", "polarization_index")
# reliad leaves some work on its journal for later. It does that every 5 s, and it must be counted.
_DEFERRED = 5.5


class Case(NamedTuple):
    name: str
    messages: int = 100_000
    protocol: str = "3.1.1"
    fields: Sequence[str] = ONE_VALUE
    per_second: float | None = None


CASES = (
    Case("burst"),
    Case("burst, MQTT 5", protocol="5"),
    Case("burst, three values", fields=THREE_VALUES),
    Case("5,000 a second", 50_000, per_second=5000),
    Case("500 a second", 5000, per_second=500),
)


@contextlib.contextmanager
def _reliad(run: Run, mosquitto: Mosquitto, case: Case) -> Iterator[Reliad]:
    source = {"type": "mqtt", "url": mosquitto.url, "protocol": case.protocol}
    with Reliad(sites.write_site(Path(mkdtemp(dir=run.folder)), sites.cables(case.fields), source)) as daemon:
        daemon.wait_for_sources()
        yield daemon
    mosquitto.forget()  # or it would queue the next program's messages for reliad's lasting session


def _warm_up(subject: Reliad | Exporter, publisher: Publisher, case: Case) -> float:
    """Making each series is not counted. Rounds are sent until the program has subscribed."""
    one_round = encode(sites.measurements(sites.cables(case.fields), sites.USUAL))

    def arrived() -> bool:
        publisher.send(one_round)
        wait_until_quiet(subject.pid)
        return subject.taken() >= sites.USUAL

    wait_for(arrived, "the first messages")
    wait_until_quiet(subject.pid)
    return subject.taken()


def _microseconds(subject: Reliad | Exporter, port: int, case: Case) -> float:
    packets = encode(sites.measurements(sites.cables(case.fields), case.messages))
    ours = isinstance(subject, Reliad)
    with Publisher(port) as publisher:
        taken = _warm_up(subject, publisher, case)
        before = cpu_seconds(subject.pid)
        publisher.send(packets, case.per_second)
        wait_until_quiet(subject.pid)
        time.sleep(_DEFERRED if ours else 0)
        spent = cpu_seconds(subject.pid) - before
    expect(case.name, subject.taken() - taken, case.messages * (len(case.fields) if ours else 1))
    return spent / case.messages * 1e6


def _compare(run: Run, mosquitto: Mosquitto, case: Case) -> Iterator[Figure]:
    with _reliad(run, mosquitto, case) as daemon:
        ours = _microseconds(daemon, mosquitto.port, case)
    yield Figure(f"{case.name}: reliad", ours, "µs")
    with python_exporter(mosquitto.port, case.protocol) as exporter:
        theirs = _microseconds(exporter, mosquitto.port, case)
    yield Figure(f"{case.name}: mqtt-exporter", theirs, "µs")
    yield Figure(f"{case.name}: reliad over mqtt-exporter", ours / theirs, at_most=1.0)
    if case.protocol == "3.1.1":
        with go_exporter(mosquitto.port, case.fields, run.folder) as exporter:
            theirs = _microseconds(exporter, mosquitto.port, case)
        yield Figure(f"{case.name}: the Go exporter", theirs, "µs")
        yield Figure(f"{case.name}: reliad over the Go exporter", ours / theirs)


def _qos_1(run: Run, mosquitto: Mosquitto, case: Case) -> Iterator[Figure]:
    """From the first byte sent until the last message is on disk."""
    packets = encode(sites.measurements(sites.cables(case.fields), case.messages), qos=1)
    with _reliad(run, mosquitto, case) as daemon, Publisher(mosquitto.port) as publisher:
        taken = _warm_up(daemon, publisher, case)
        end, before, began = daemon.journalled() + case.messages, cpu_seconds(daemon.pid), time.monotonic()
        publisher.send(packets)
        daemon.wait_for_journal(end)
        seconds = time.monotonic() - began
        wait_until_quiet(daemon.pid)
        spent = cpu_seconds(daemon.pid) - before
        expect(case.name, daemon.taken() - taken, case.messages)
    yield Figure(f"QoS 1, MQTT {case.protocol}: throughput", case.messages / seconds, "/s")
    yield Figure(f"QoS 1, MQTT {case.protocol}: CPU", spent / case.messages * 1e6, "µs")


def measure(run: Run) -> Iterator[Figure]:
    with broker(run.folder) as mosquitto:
        for case in CASES[:1] if run.quick else CASES:
            yield from _compare(run, mosquitto, case)
        for case in CASES[: 1 if run.quick else 2]:
            yield from _qos_1(run, mosquitto, case)
