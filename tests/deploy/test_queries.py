"""Every query of every dashboard, against a real Prometheus that scrapes the demo."""

import re
import time

from tests.deploy.test_dashboards import BOARDS
from tests.support.demo import Demo
from tests.support.programs import ROOT, wait_for
from tests.support.prometheus import prometheus


def queries(board):
    for panel in board["panels"]:
        yield from (target["expr"] for target in panel["targets"])
    yield from (annotation["expr"] for annotation in board["annotations"]["list"])
    for variable in board["templating"]["list"]:
        if variable["type"] == "query":
            series, label = re.fullmatch(r"label_values\((.*), (\w+)\)", variable["query"]).groups()
            yield f"{series} unless on ({label}) vector(0)"  # those that have the label


def filled(query, site):
    return query.replace("$site", site).replace("$asset", ".+").replace("$__rate_interval", "1m")


def test_every_query_returns_data_for_the_demo_and_none_for_another_site(tmp_path):
    every = {query for board in BOARDS.values() for query in queries(board)}
    demo = Demo(tmp_path, speed=10)
    with (
        prometheus(
            tmp_path, f"127.0.0.1:{demo.port}", rules=[ROOT / "deploy/prometheus/rules.yml"]
        ) as server,
        demo,
    ):
        empty = every | {
            "site_severity:reliad_alarms:max",
            "site:reliad_assets_unknown:ratio",
            "site:reliad_sanction:sum",
        }
        wait_for(lambda: server.query("reliad_build_info"), "the first scrape", 90)
        deadline = time.monotonic() + 60
        while empty and time.monotonic() < deadline:  # the story raises its alarms one after another
            time.sleep(1)
            empty = {query for query in empty if not server.query(filled(query, "demo"))}
        assert sorted(empty) == []
        assert [query for query in every if "$site" in query and server.query(filled(query, "other"))] == []
