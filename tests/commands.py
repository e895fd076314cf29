"""Run the real command."""

import csv
import io
import os
import pty
import subprocess
import sys
import time

WASSIMG = [sys.executable, "-m", "wassimg"]
IN_PIXELS = ["--model", "discrete", "--units", "pixels"]
PATIENCE = 300  # seconds; the first solve compiles


def start(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
    return subprocess.Popen([*WASSIMG, *map(str, arguments)], **options)


def run(*arguments, stdin=b"", **options):
    """Return the exit code, stdout and stderr."""
    process = start(*arguments, stdin=subprocess.PIPE, **options)
    out, err = process.communicate(stdin, timeout=PATIENCE)
    return process.returncode, (out or b"").decode(errors="surrogateescape"), err.decode()


def refusal(*arguments, **options):
    """Return the message of a command that must end as an error."""
    code, out, err = run(*arguments, **options)
    assert (code, out) == (2, ""), err
    assert 1 <= len(err.splitlines()) <= 2 and "unexpected" not in err
    return err


def on_terminal(*arguments, **options):
    """Return stdout, and what a terminal on stderr was sent."""
    ours, theirs = pty.openpty()
    process = start(*arguments, stderr=theirs, **options)
    os.close(theirs)
    shown = b""
    try:
        while part := os.read(ours, 4096):
            shown += part
    except OSError:  # how Linux says that the other end is closed
        pass
    os.close(ours)
    return process.communicate(timeout=PATIENCE)[0].decode(), shown.decode()


def rows(text):
    return list(csv.DictReader(io.StringIO(text, newline="")))


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def wait_for_lines(path, count):
    wait_until(lambda: path.exists() and path.read_bytes().count(b"\n") >= count)
