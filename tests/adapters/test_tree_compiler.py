import random
import sys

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
def child_is_killed(tmp_path, monkeypatch):
    python = tmp_path / "python"
    python.write_text("#!/bin/sh\nkill -KILL $$\n")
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
