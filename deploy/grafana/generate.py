"""Write the dashboards. From the repository's root: python -m deploy.grafana.generate"""

import json
from pathlib import Path

from grafana_foundation_sdk.cog.encoder import JSONEncoder

from deploy.grafana.boards.compressors import compressors
from deploy.grafana.boards.health import health
from deploy.grafana.boards.insulation import insulation
from deploy.grafana.boards.overview import overview
from deploy.grafana.boards.protection import protection
from deploy.grafana.boards.supply import supply

BOARDS = (overview, protection, insulation, compressors, supply, health)
FOLDER = Path(__file__).with_name("dashboards")


def rendered():
    """Each dashboard's JSON text, by its file's name."""
    files = {}
    for board in BOARDS:
        document = json.loads(JSONEncoder().encode(board()))
        # The SDK lacks these keys, which are the Prometheus data source's own.
        for annotation in document["annotations"]["list"]:
            annotation.update(
                titleFormat="{{alarm}}", textFormat="{{site}} {{asset}}", tagKeys="severity", step="15s"
            )
        files[f"{board.__name__}.json"] = (
            json.dumps(document, indent=1, sort_keys=True, ensure_ascii=False) + "\n"
        )
    return files


if __name__ == "__main__":
    FOLDER.mkdir(exist_ok=True)
    for name, text in rendered().items():
        (FOLDER / name).write_text(text, encoding="utf-8")
