"""Notes and errors are records, and are text only where a user sees them."""

import ast
import pickle
from pathlib import Path

import numpy as np
import pytest
from inline import invoke

import wassimg
from wassimg.errors import InputError, Message


def test_a_message_is_worded_from_its_parts():
    message = Message("large", "is too large", "shrink it", "a.png", "allow it with --max-pixels")
    assert str(message.about("in")) == "in: a.png: is too large; shrink it, or allow it with --max-pixels"
    assert (
        str(Message("gaps", "cells of {0} lack data", names=("{1}.png",), tally=1200))
        == "1,200 cells of {1}.png lack data"
    )
    assert str(Message("odd", "has a column '{0}'")) == "has a column '{0}'"


def test_an_error_keeps_its_parts_and_its_text_between_processes():
    with pytest.raises(InputError) as caught:
        wassimg.compare("nowhere.png", [[1]])
    error = pickle.loads(pickle.dumps(caught.value))
    assert error.args == ("nowhere.png: no such file; check the path",)
    assert (error.message.subject, error.message.remedy) == ("nowhere.png", "check the path")
    assert str(InputError("any text")) == "any text"


def test_the_notes_of_a_result_are_plain_strings():
    notes = (
        wassimg.compare([[1, -1]], [[1, 1]], clip=True).notes
        + wassimg.diff([[0.0]], [[0.0]], ignore=[5] * 4).notes
    )
    assert len(notes) >= 2 and {type(note) for note in notes} == {str}


def test_a_reader_keeps_remedies_by_an_option_apart_for_diff():
    paths = (Path(wassimg.__file__).parent / "reading").rglob("*.py")
    calls = (
        node
        for path in paths
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call)
    )
    remedies = [
        ast.unparse(call.args[1])
        for call in calls
        if ast.unparse(call.func) == "InputError" and call.args[1:]
    ]
    assert len(remedies) > 50 and [remedy for remedy in remedies if "--" in remedy] == []
    with pytest.raises(InputError, match=r"^old: has shape \(5, 6, 7\), [^;]*; give one picture, such as"):
        wassimg.diff(np.zeros((5, 6, 7)), np.zeros((5, 6)))


def test_a_file_that_is_named_like_a_frame_keeps_its_own_note(capfd, folder):
    names = ["a[0]", "a[1]"]
    for name in names:
        (folder / name).write_text("title\n5,2\n3,4\n")
    code, _, err = invoke(capfd, "batch", *names, "--jobs", 1)
    assert code == 0 and err.count("below a title") == 2
