import ctypes
import os
import subprocess
import sys

import numpy as np
import pictures
import pytest
from commands import PATIENCE, refusal, run
from PIL import Image

from wassimg.cli.program import expand_wildcards

PR_SET_MDWE = 65  # what systemd's MemoryDenyWriteExecute sets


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


@pytest.mark.skipif(sys.platform != "linux", reason="uses a switch of Linux")
@pytest.mark.parametrize("plain", ["0", "1"])
@pytest.mark.parametrize("command", ["compare a.npy b.npy", "compile"])
def test_forbidden_executable_memory_is_a_clear_error(folder, command, plain):
    def forbid():
        if ctypes.CDLL(None).prctl(PR_SET_MDWE, *map(ctypes.c_ulong, (1, 0, 0, 0))):
            raise OSError

    np.save("a.npy", np.eye(4))
    np.save("b.npy", np.ones((4, 4)))
    try:
        message = refusal(
            *command.split(), preexec_fn=forbid, env=os.environ | {"WASSIMG_PLAIN_NUMBA": plain}
        )
    except subprocess.SubprocessError:
        pytest.skip("needs Linux 6.3")
    assert "forbids executable memory" in message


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
