import ast
from collections import defaultdict
from graphlib import CycleError, TopologicalSorter

import pytest

from support.commands import ROOT

PACKAGE = ROOT / "tincl_ros"


def modules(package):
    return {
        ".".join(path.relative_to(package.parent).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
            path.read_text()
        )
        for path in package.rglob("*.py")
    }


def check_no_circle(package):
    """Every import statement counts, wherever it stands: in a function too, or under TYPE_CHECKING."""
    trees, imports = modules(package), defaultdict(set)
    for name, tree in trees.items():
        for node in ast.walk(tree):
            if isinstance(node, ast.Import):
                imports[name] |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{name} has a relative import"
                parts = (f"{node.module}.{alias.name}" for alias in node.names)
                imports[name] |= {part if part in trees else node.module for part in parts}
    TopologicalSorter(imports).prepare()


def test_no_import_goes_round_in_a_circle():
    check_no_circle(PACKAGE)


def test_a_circle_through_a_function_and_a_type_is_found(tmp_path):
    (package := tmp_path / "package").mkdir()
    (package / "a.py").write_text("def late():\n    from package import b\n")
    (package / "b.py").write_text("if TYPE_CHECKING:\n    from package.a import late\n")
    with pytest.raises(CycleError):
        check_no_circle(package)


def test_no_two_classes_share_a_name():
    homes = defaultdict(list)
    for name, tree in modules(PACKAGE).items():
        for node in tree.body:
            if isinstance(node, ast.ClassDef) and not node.name.startswith("_"):
                homes[node.name].append(name)
    assert {name: places for name, places in homes.items() if len(places) > 1} == {}
