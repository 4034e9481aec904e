"""Compiling a fault tree so that one that blows up can't take this process with it.

OxiDD is native code: it can abort a process that runs out of stack or memory, and a long operation can't be
interrupted. So only trees that prove small are compiled here, and the rest in a child process.
"""

import contextlib
import ctypes
import os
import pickle
import resource
import signal
import subprocess
import sys
from pathlib import Path

from reliad.models.faulttree.compiler import compile_graph
from reliad.models.faulttree.diagram import Diagram
from reliad.models.faulttree.formula import Formula
from reliad.models.faulttree.graph import Graph
from reliad.models.faulttree.solver import TreeTooLarge
from reliad.models.faulttree.tree import Tree, compile_tree

# A live tree is evaluated on the event loop. Within this, all its importances take about 0.1 s at worst.
LIVE_NODE_LIMIT = 4_000_000
# The hardest public tree that can be solved takes a tenth of this on a server core.
CPU_SECONDS = 300

# Within these, no single native call lasts more than some milliseconds or recurses deeply.
_NODES_HERE = 16_000
_PARTS_HERE = 5_000  # events and gates
_PR_SET_PDEATHSIG = 1


def compile_safely(formula: Formula, node_limit: int = LIVE_NODE_LIMIT) -> Tree:
    """Raises `TreeTooLarge`. It waits for the child, so call it from a thread where a loop is running."""
    return compile_tree(formula, node_limit, _compile)


def _compile(graph: Graph, node_limit: int) -> Diagram:
    if graph.events + len(graph.gates) <= _PARTS_HERE:
        try:
            return compile_graph(graph, min(node_limit, _NODES_HERE))
        except TreeTooLarge:
            if node_limit <= _NODES_HERE:
                raise
    request = pickle.dumps((graph, node_limit, CPU_SECONDS, os.getpid()))
    # -P keeps files in the working folder from being imported.
    child = subprocess.run(
        [sys.executable, "-P", "-m", __name__], input=request, capture_output=True, check=False
    )
    if child.returncode == -signal.SIGXCPU:
        raise TreeTooLarge(
            f"the tree is too large to solve exactly within {CPU_SECONDS} s; solve its branches apart"
        )
    if -child.returncode in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):  # sent to the whole group
        raise TreeTooLarge("compiling the tree was interrupted by a signal; try again")
    if child.returncode:
        last_words = child.stderr.decode(errors="replace").strip().rpartition("\n")[2][:200]
        raise TreeTooLarge(
            f"the tree's compiler was stopped ({last_words or f'status {child.returncode}'}), most likely "
            "because the tree is too large for this computer's memory; solve its branches apart"
        )
    outcome: Diagram | TreeTooLarge = pickle.loads(child.stdout)
    if isinstance(outcome, TreeTooLarge):
        raise outcome
    return outcome


def _die_with(parent: int) -> None:
    """The kernel sees to it, since no Python code here can run during a native operation."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    if os.getppid() != parent:  # it was gone before that
        sys.exit(1)


def _serve() -> None:
    graph, node_limit, seconds, parent = pickle.load(sys.stdin.buffer)
    _die_with(parent)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    with contextlib.suppress(ValueError):  # a lower limit is already in force
        resource.setrlimit(resource.RLIMIT_CPU, (seconds, resource.getrlimit(resource.RLIMIT_CPU)[1]))
    with contextlib.suppress(OSError):  # when memory runs out, Linux is to end this process first
        Path("/proc/self/oom_score_adj").write_text("1000")
    try:
        outcome: Diagram | TreeTooLarge = compile_graph(graph, node_limit)
    except TreeTooLarge as error:
        outcome = error
    pickle.dump(outcome, sys.stdout.buffer)


if __name__ == "__main__":
    _serve()
