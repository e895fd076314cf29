"""The modules depend on each other one way."""

import ast
import os
import subprocess
import sys
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

import wassimg

PACKAGE = Path(wassimg.__file__).parent
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imported_by(path):
    """Imports inside functions count too. So do those for annotations alone, outside the solver."""
    nodes = [ast.parse(path.read_text("utf-8"))]
    is_solver = path.relative_to(PACKAGE).parts[0] in ("transport", "kernels")
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path}: imports are absolute"
            names = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in names)
        elif not (is_solver and isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
            nodes += ast.iter_child_nodes(node)


def test_no_modules_import_each_other_in_a_circle():
    imports = {name: set(imported_by(path)) & MODULES.keys() for name, path in MODULES.items()}
    imports["wassimg"] = set()  # it imports the public names only when they are asked for
    assert "wassimg.options" in imports["wassimg.library.compare"]
    assert set(TopologicalSorter(imports).static_order()) == MODULES.keys()  # a circle raises, by name


FORK_DURING_AN_IMPORT = """
import os, signal, sys, threading, time
import numpy as np
from wassimg.measures.coordinates import Coordinates
from wassimg.placing.sizes import spacing
from wassimg.placing.spaces import Space
points, inside = Coordinates(np.eye(2)[:, None]), threading.Event()
class Slow:
    def find_spec(self, name, *_):
        if name.startswith("scipy.spatial.") and not inside.is_set():
            inside.set()
    def __call__(self, event, arguments):
        if event == "import" and inside.is_set() and not hasattr(self, "waited"):
            self.waited = time.sleep(0.2)
sys.meta_path.insert(0, slow := Slow())
sys.addaudithook(slow)
threading.Thread(target=spacing, args=(points, Space(points, points, ""))).start()
inside.wait()
if not os.fork():
    signal.alarm(60)
    spacing(points, Space(points, points, ""))
    os._exit(0)
sys.exit(bool(os.wait()[1]))
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_fork_waits_for_another_threads_first_import():
    subprocess.run([sys.executable, "-W", "ignore", "-c", FORK_DURING_AN_IMPORT], check=True)


LATE_IMPORTS = """
import sys
import pandas, xarray, wassimg
from wassimg import reading
from wassimg.system import imports
def check(event, arguments):
    if event == "import" and arguments[0].startswith("wassimg."):
        assert imports.importing()._is_owned(), arguments[0]
sys.addaudithook(check)
rows = [[1, 2], [3, 4]]
wassimg.compare(rows, rows[::-1])
wassimg.partition(rows, [[0, 0], [1, 2]])
wassimg.diff([[0.0, 1.0]], [[1.0, 0.0]])
wassimg.distance_matrix([rows, rows[::-1]], jobs=1)
for image in (rows, reading.NamedBytes("text", b"5,2\\n3,4"), xarray.DataArray(rows), pandas.DataFrame(rows)):
    reading.load_image(image)

"""


def test_a_fork_waits_for_the_import_of_a_reader_or_a_solver():
    subprocess.run([sys.executable, "-c", LATE_IMPORTS], check=True)


# What each part of `transport/` may import beside itself. The checkers depend on no heuristic.
LAYERS = {
    "work": set(),
    "geometry": {"work"},
    "problems": {"geometry"},
    "proof": {"geometry", "problems"},
    "flow": {"work", "geometry", "problems"},
}


def part_of_transport(module):
    return module.split(".")[2] if module.startswith("wassimg.transport.") else None


@pytest.mark.parametrize("layer", LAYERS)
def test_the_lower_layers_of_transport_import_nothing_from_above(layer):
    paths = [path for name, path in MODULES.items() if part_of_transport(name) == layer]
    imported = {part_of_transport(module) for path in paths for module in imported_by(path)}
    assert paths and imported - {None, layer} <= LAYERS[layer]


def test_no_two_classes_outside_the_solver_share_a_name():
    names = Counter(
        node.name
        for name, path in MODULES.items()
        for node in ast.parse(path.read_text("utf-8")).body
        if isinstance(node, ast.ClassDef) and not part_of_transport(name)
    )
    assert [name for name, count in names.items() if count > 1] == []
