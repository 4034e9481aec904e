"""A real Prometheus on loopback."""

import contextlib
import json
import tempfile
from pathlib import Path

import httpx

from tests.support.programs import free_port, program, running, wait_for


class Prometheus:
    def __init__(self, port):
        self.port = port
        self.url = f"http://127.0.0.1:{port}"
        self.client = httpx.Client(base_url=self.url, timeout=30, trust_env=False)

    def query(self, expression):
        """An instant query's series, each as (labels, value)."""
        answer = self.client.post("/api/v1/query", data={"query": expression}).json()
        assert answer["status"] == "success", f"{expression}: {answer['error']}"
        return [(series["metric"], float(series["value"][1])) for series in answer["data"]["result"]]


@contextlib.contextmanager
def prometheus(folder, *targets, rules=()):
    """Scrape each HOST:PORT every second, as the job `reliad`. The first scrape takes some 5 s to come."""
    home = Path(tempfile.mkdtemp(prefix="prometheus-", dir=folder))
    config = {
        "global": {"scrape_interval": "1s", "evaluation_interval": "1s"},
        "rule_files": [str(path) for path in rules],
        "scrape_configs": [{"job_name": "reliad", "static_configs": [{"targets": list(targets)}]}],
    }
    (home / "prometheus.yml").write_text(json.dumps(config))
    server = Prometheus(free_port())
    command = [
        program("prometheus"),
        f"--config.file={home / 'prometheus.yml'}",
        f"--storage.tsdb.path={home / 'data'}",
        f"--web.listen-address=127.0.0.1:{server.port}",
        "--log.level=warn",
    ]
    with running(command, server.port), server.client:
        wait_for(lambda: server.client.get("/-/ready").is_success, "Prometheus to be ready")
        yield server
