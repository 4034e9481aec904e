import contextlib
import os
import pickle
import random
import select
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

from reliad.adapters import tree_compiler
from reliad.adapters.tree_compiler import compile_safely
from reliad.models.faulttree.formula import all_of, any_of
from reliad.models.faulttree.solver import TreeTooLarge


def tangle(events, seed=1):
    """Random triples of events, for which no order gives a small diagram."""
    rng, names = random.Random(seed), [f"e{n}" for n in range(events)]
    return any_of(all_of(rng.sample(names, 3)) for _ in range(3 * events))


@pytest.fixture
def child_is_killed(request, tmp_path, monkeypatch):
    python = tmp_path / "python"
    python.write_text(f"#!/bin/sh\nkill -{getattr(request, 'param', 'KILL')} $$\n")
    python.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(python))


def test_a_large_tree_comes_back_from_the_child():
    tree = compile_safely(any_of(f"e{n}" for n in range(6000)))
    assert tree.reliability([0.001] * 6000) == pytest.approx(0.999**6000)


def test_a_tree_that_blows_up_is_refused():
    with pytest.raises(TreeTooLarge, match="limit of 50,000 nodes"):
        compile_safely(tangle(150), 50_000)


def test_a_tree_that_takes_too_long_is_refused(monkeypatch):
    monkeypatch.setattr(tree_compiler, "CPU_SECONDS", 1)
    with pytest.raises(TreeTooLarge, match="within 1 s"):
        compile_safely(tangle(150))


def test_the_death_of_the_child_is_a_refusal_and_small_trees_need_no_child(child_is_killed):
    with pytest.raises(TreeTooLarge, match="compiler was stopped"):
        compile_safely(tangle(150))
    assert compile_safely(tangle(10)).size > 10


@pytest.mark.parametrize("child_is_killed", ["TERM"], indirect=True)
def test_an_interruption_is_not_blamed_on_memory(child_is_killed):
    with pytest.raises(TreeTooLarge, match="interrupted by a signal"):
        compile_safely(tangle(150))


@pytest.mark.parametrize("stop", [signal.SIGTERM, signal.SIGINT, signal.SIGKILL], ids=lambda each: each.name)
def test_the_child_does_not_outlive_its_parent(stop):
    script = (
        "import pickle, signal, sys; from reliad.adapters.tree_compiler import compile_safely; "
        "signal.signal(signal.SIGINT, signal.default_int_handler); "
        "compile_safely(pickle.load(sys.stdin.buffer), 200_000_000)"
    )
    with subprocess.Popen([sys.executable, "-c", script], stdin=subprocess.PIPE) as parent:
        with parent.stdin:
            pickle.dump(tangle(150), parent.stdin)
        child = os.pidfd_open(working_child(parent))
        parent.send_signal(stop)
    ended = select.select([child], [], [], 5)[0]
    if not ended:
        signal.pidfd_send_signal(child, signal.SIGKILL)
    os.close(child)
    assert ended


def working_child(parent):
    """The child offers itself to the out-of-memory killer just before it starts to compile."""
    while parent.poll() is None:
        with contextlib.suppress(OSError):  # a thread or a child has just ended
            for children in Path(f"/proc/{parent.pid}/task").glob("*/children"):
                for pid in children.read_text().split():
                    if Path(f"/proc/{pid}/oom_score_adj").read_text() == "1000\n":
                        return int(pid)
        time.sleep(0.05)
    raise AssertionError("no child was started")
