"""The modules depend on each other one way."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

import wassimg

PACKAGE = Path(wassimg.__file__).parent
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imported_by(path):
    """Imports inside functions count too. Those for annotations alone never run."""
    nodes = [ast.parse(path.read_text("utf-8"))]
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path}: imports are absolute"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in names)
        elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
            nodes += ast.iter_child_nodes(node)


def test_no_modules_import_each_other_in_a_circle():
    imports = {name: set(imported_by(path)) & MODULES.keys() for name, path in MODULES.items()}
    assert "wassimg.options" in imports["wassimg.library"]
    assert set(TopologicalSorter(imports).static_order()) == MODULES.keys()  # a circle raises, by name
