"""Rules of the source that import-linter, which compares folders, cannot hold."""

import ast
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import grimp
import pytest

ROOT = Path(__file__).parents[1]
PACKAGES = ("colloc", "problems")


def test_no_modules_import_each_other():
    # The graph includes the imports inside functions and under TYPE_CHECKING.
    graph = grimp.build_graph(*PACKAGES, cache_dir=None)
    imports = {name: graph.find_modules_directly_imported_by(name) for name in graph.modules}
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        pytest.fail("An import cycle: " + " -> ".join(reversed(error.args[1])), pytrace=False)


def chains(source):
    """Each `a._b.c` and `a._b[c]` in which `a` is another object than `self` or `cls`."""
    return [
        node
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Attribute | ast.Subscript)
        and isinstance(member := node.value, ast.Attribute)
        and member.attr.startswith("_")
        and not member.attr.endswith("__")
        and ast.unparse(member.value) not in ("self", "cls", "super()")
    ]


def test_no_chain_goes_through_the_underscore_member_of_another_object():
    found = "\n".join(
        f"{path.relative_to(ROOT)}:{node.lineno}: {ast.unparse(node)}"
        for package in PACKAGES
        for path in sorted((ROOT / package).rglob("*.py"))
        for node in chains(path.read_text(encoding="utf-8"))
    )
    assert not found, f"Use a function beside the member's class, such as `layout_of`:\n{found}"


def test_what_counts_as_a_chain():
    assert all(map(chains, ["a._b.c", "a._b[0]", "self._a._b.c()", "f(a)._b.c"]))
    assert not any(map(chains, ["a._b", "a._b()", "self._a.b", "cls._a[0]", "a.__class__.b"]))
