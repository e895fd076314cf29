import gc
import importlib
import os
import pkgutil
import subprocess
import sys
import warnings

import numpy as np
import pictures
import pytest
from commands import PATIENCE, refusal, run
from PIL import Image

import wassimg
from wassimg.batch.drawing import draw_pair
from wassimg.batch.parcels import Parcel
from wassimg.cli.compile import run_every_kernel
from wassimg.cli.program import expand_wildcards
from wassimg.kernels import jit
from wassimg.options import Accuracy, CompareOptions, ReadOptions
from wassimg.placing import lay_out
from wassimg.reading import load_image
from wassimg.solving.arrows import flow_arrows


def versions():
    kernels = [thing for thing in gc.get_objects() if type(thing) is jit.kernel]
    return {f"{k.source.__module__}.{k.source.__qualname__}": set(k.versions) for k in kernels}


def use_in_other_ways():
    source, target = pictures.smooth((130, 150), 0), pictures.smooth((130, 150), 1)
    frozen = source[::4, ::3].T
    frozen.flags.writeable = False
    stars = [pictures.noise((60, 60), seed) ** 200 for seed in (0, 1)]
    dots = [np.where(image > 0.1, image, 0) for image in stars]
    pairs = [(source, target), (source, np.roll(source, 1, 0)), (frozen, target[:9, :11]), stars, dots]
    pairs += [(source[:1], target[:1]), (source[:, :1], target[:20, :20]), (np.ones((1, 1)), frozen)]
    pairs += [(np.uint8(255 * source / source.max()), np.asfortranarray(target[:50, :70], np.float32))]
    pairs += [(source[:70, :70], source[:70, :70] * (1 + 1e-6 * pictures.noise((70, 70), 0)))]
    wishes = [{"gradient": True}, {"coarsen": "lloyd", "weights": True}, {"plan": True}, {"tol": 1e-4}]
    wishes += [{"pixel_size": (1, 3), "mass_tol": 0.1}]
    for kind in ({"model": "semidiscrete"}, {"model": "discrete"}, {"mass_cost": 0.05}):
        for pair in pairs:
            for options in wishes:
                wassimg.compare(*pair, time_limit=0.3, **kind, **options)
        wassimg.compare(source, target, time_limit=1e-3, plan=True, weights=True, gradient=True, **kind)
        wassimg.compare(pictures.smooth((600, 700), 0), pictures.smooth((600, 700), 1), **kind)
    wassimg.compare(0 * source, target, mass_cost=2, plan=True, weights=True, gradient=True)
    for price in (None, 0.05):
        options = CompareOptions("discrete", "side", "blocks", Accuracy(), ReadOptions(), mass_cost=price)
        for pair in pairs:
            first, second = map(load_image, pair)
            draw_pair(Parcel(first, "a"), Parcel(second, "b"), options, True)
            flow_arrows(first, second, lay_out(first, second, options))
    wassimg.distance_matrix([source, target], jobs=1)
    wassimg.partition(frozen, [[1, 2], [20, 9]], [1, 3], extent=(0, 30, 0, 10))
    wassimg.partition(source, [[1, 2]])
    wassimg.partition(source, np.random.default_rng(0).uniform(0, 130, (1500, 2)), time_limit=2)


def report_gaps():
    warnings.simplefilter("ignore")
    for module in pkgutil.walk_packages(wassimg.__path__, "wassimg."):
        importlib.import_module(module.name)
    run_every_kernel()
    before = versions()
    assert len(before) > 20
    use_in_other_ways()
    for name, after in versions().items():
        if not before[name] or after != before[name] or name in jit.uncached:
            print(name, after - before[name] or jit.uncached.get(name, "is never called"))


def test_no_kernel_is_left_to_compile():
    """What this prints needs a call in cli/compile.py, or a caller that keeps to one set of types."""
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run([sys.executable, __file__], capture_output=True, text=True, env=environment)
    assert (done.returncode, done.stdout) == (0, ""), done.stderr


def test_after_compile_a_comparison_imports_no_compiler(folder):
    code, out, _ = run("compile")
    assert code == 0 and os.listdir(out.strip())
    for seed in (0, 1):
        image = pictures.smooth((512, 512), seed)
        Image.fromarray(np.uint8(255 * image / image.max())).save(f"{seed}.png")
    for model in ("semidiscrete", "discrete"):
        environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
        code, _, imports = run("compare", "0.png", "1.png", "--model", model, env=environment)
        packages = {line.split("|")[-1].strip().split(".")[0] for line in imports.splitlines()}
        assert code == 0 and "llvmlite" in packages and not packages & {"numba", "scipy", "rich"}


def test_a_mistyped_command_is_refused():
    assert "compar" in refusal("compar")


def test_wildcards_are_expanded_for_windows(folder):
    for name in ("b.png", "a.png", "[a].png"):
        (folder / name).touch()
    assert expand_wildcards(["?.png", "[a].png", "*.tif", "-"]) == ["a.png", "b.png", "[a].png", "*.tif", "-"]


@pytest.mark.parametrize("code", [0, 3])
def test_leaving_waits_for_threads_and_exit_handlers(code):
    program = f"""
import atexit, threading, wassimg.cli.exits
atexit.register(print, "handler")
threading.Timer(0.1, print, ["thread"]).start()
wassimg.cli.exits.leave({code})
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=PATIENCE)
    assert (done.returncode, done.stdout.split(), done.stderr) == (code, ["thread", "handler"], "")


if __name__ == "__main__":
    report_gaps()
