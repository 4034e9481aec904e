"""The two plain MQTT exporters that reliad is measured beside. Both listen on loopback only."""

import contextlib
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import httpx
import orjson

from benchmarks.meters import series_sum
from tests.support.programs import ROOT, free_port, program, running

PINNED = ("mqtt-exporter==1.12.1", "paho-mqtt==2.1.0", "prometheus-client==0.24.1")
_VENV = ROOT / "build" / PINNED[0].replace("==", "-")


@dataclass
class Exporter:
    pid: int
    port: int
    counter: str

    def taken(self) -> float:
        """Messages."""
        answer = httpx.get(f"http://127.0.0.1:{self.port}/metrics", trust_env=False, timeout=60)
        return series_sum(answer.text, self.counter)


def _installed() -> Path:
    """In a virtual environment of its own, since it pins other versions of libraries that reliad uses."""
    if not (command := _VENV / "bin/mqtt-exporter").exists():
        subprocess.run([sys.executable, "-m", "venv", _VENV], check=True)
        subprocess.run(
            [_VENV / "bin/pip", "install", "-q", "--disable-pip-version-check", *PINNED], check=True
        )
    return command


@contextlib.contextmanager
def python_exporter(broker_port: int, protocol: str) -> Iterator[Exporter]:
    port = free_port()
    settings = {
        "MQTT_ADDRESS": "127.0.0.1",
        "MQTT_PORT": str(broker_port),
        "MQTT_TOPIC": "plant/+",
        "MQTT_CLIENT_ID": "python-exporter",
        "MQTT_V5_PROTOCOL": str(protocol == "5"),
        "PROMETHEUS_ADDRESS": "127.0.0.1",
        "PROMETHEUS_PORT": str(port),
        "LOG_LEVEL": "ERROR",
    }
    with running([_installed()], port, env=os.environ | settings) as process:
        yield Exporter(process.pid, port, "mqtt_message_total")


@contextlib.contextmanager
def go_exporter(broker_port: int, fields: Sequence[str], folder: Path) -> Iterator[Exporter]:
    """It speaks only MQTT 3.1.1."""
    port, path = free_port(), folder / "go-exporter.yaml"
    settings = {
        "mqtt": {"server": f"tcp://127.0.0.1:{broker_port}", "topic_path": "plant/+", "qos": 0},
        "cache": {"timeout": "60m"},
        "metrics": [{"prom_name": name, "mqtt_name": name, "help": name, "type": "gauge"} for name in fields],
    }
    path.write_bytes(orjson.dumps(settings))
    options = ["-config", path, "-listen-address", "127.0.0.1", "-listen-port", port, "-log-level", "error"]
    with running([program("prometheus-mqtt-exporter"), *options], port, stderr=subprocess.DEVNULL) as process:
        yield Exporter(process.pid, port, "received_messages")
