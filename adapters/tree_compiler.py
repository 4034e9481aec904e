"""Compiling a fault tree so that one that blows up can't take this process with it."""

from reliad.models.faulttree.formula import Formula
from reliad.models.faulttree.tree import Tree, compile_tree


def compile_safely(formula: Formula) -> Tree:
    """Raises `TreeTooLarge`, an InputError."""
    return compile_tree(formula, 1_000_000)
