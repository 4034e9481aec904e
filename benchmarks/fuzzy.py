"""The fuzzy engine beside scikit-fuzzy's control system, on the default models and the same inputs."""

import sys
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np

sys.path.insert(0, str(Path(__file__).parents[1]))

from reliad.daemon.risk.fuzzy_settings import default_model
from tests.models.fuzzy.oracle import Oracle
from tests.models.fuzzy.test_mamdani import INPUTS, NAMEPLATE, compiled, random_columns, rows

BATCH = 1000
ORACLE_ROWS = 50
ROUNDS = 5
TARGETS = {"singly": 50, "in a batch": 1000}


def seconds_each(work: Callable[[], object], count: int) -> float:
    """The least CPU time of a few rounds."""
    spent = []
    for _ in range(ROUNDS):
        start = time.process_time()
        work()
        spent.append(time.process_time() - start)
    return min(spent) / count


def compare(kind: str) -> None:
    model, oracle = compiled(default_model(kind)), Oracle(default_model(kind))
    columns = random_columns(kind, np.random.default_rng(1), BATCH)
    singles = rows(columns)
    peer = seconds_each(
        lambda: [oracle.evaluate(row, NAMEPLATE) for row in singles[:ORACLE_ROWS]], ORACLE_ROWS
    )
    ours = {
        "singly": seconds_each(lambda: [model.evaluate(row, NAMEPLATE) for row in singles], BATCH),
        "in a batch": seconds_each(lambda: model.evaluate_many(columns, NAMEPLATE), BATCH),
    }
    wanted = [oracle.evaluate(row, NAMEPLATE) for row in singles[:ORACLE_ROWS]]
    difference = np.abs(model.evaluate_many(columns, NAMEPLATE)[:ORACLE_ROWS] - wanted).max()
    print(f"{kind}: scikit-fuzzy {peer * 1e3:.1f} ms an evaluation; largest difference {difference:.5f}")
    for way, each in ours.items():
        print(f"  {way}: {each * 1e6:.1f} µs, {peer / each:,.0f} times faster (target {TARGETS[way]:,})")


if __name__ == "__main__":
    for name in INPUTS:
        compare(name)
