import os
import re
import shlex
import shutil
import subprocess
import sys

import click
import pytest
from commands import PATIENCE, refusal, run

from wassimg.cli.program import COMMANDS, wassimg


def command_named(name):
    return wassimg.get_command(click.Context(wassimg), name)


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_has_a_purpose_and_the_examples_parse(name):
    command, (code, text, _) = command_named(name), run(name, "--help")
    options, examples = text.split("\nExamples:\n")
    listed = re.findall(
        r"^  (?:-\w, )?(--[\w-]+)", options.split("\n\n", 2)[2].split(":\n", 1)[1], re.MULTILINE
    )
    names = {option.opts[-1] for option in command.params if isinstance(option, click.Option)}
    assert code == 0 and set(listed) == names | {"--help"}
    assert re.search(r"ptions:\n  -h, --help [^\n]*\n$", options)
    assert examples.strip()
    for words in map(shlex.split, examples.splitlines()):
        command.make_context(name, words[words.index(name) + 1 :])


@pytest.mark.parametrize(
    ("shell", "words", "position", "offered"),
    [
        ("bash", "wassimg ba", "1", "plain,batch"),
        ("bash", "wassimg compare a", "2", "file,a"),
        ("bash", "wassimg batch -o r", "3", "file,r"),
        ("zsh", "wassimg matrix --mass-c", "2", "--mass-cost"),
        ("fish", "wassimg compare --pixel-size x --model d", "d", "plain,discrete"),
    ],
)
def test_shells_are_offered_completions(shell, words, position, offered):
    asked = {"_WASSIMG_COMPLETE": f"{shell}_complete", "COMP_WORDS": words, "COMP_CWORD": position}
    code, out, _ = run(env=os.environ | asked)
    assert code == 0 and offered in out.splitlines()


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_bash_completes_by_the_documented_line(folder):
    (folder / "wassimg").write_text(f'#!/bin/sh\nexec "{sys.executable}" -m wassimg "$@"\n')
    (folder / "wassimg").chmod(0o755)
    script = """PATH=$PWD:$PATH; eval "$(_WASSIMG_COMPLETE=bash_source wassimg)"
        COMP_WORDS=(wassimg compare --gra); COMP_CWORD=2; _wassimg_completion wassimg; echo "$COMPREPLY" """
    done = subprocess.run(["bash", "-c", script], capture_output=True, text=True, timeout=PATIENCE)
    assert done.stdout == "--gradient\n"


def test_an_unknown_shell_is_refused():
    assert "bash_source" in refusal(env=os.environ | {"_WASSIMG_COMPLETE": "csh_source"})
