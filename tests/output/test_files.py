import os

import filelock
import pytest

from wassimg import InputError
from wassimg.output.files import GrowingFile, check_outputs, write_atomically


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("old")

    def parts():
        yield b"new"
        raise OSError(28, "No space left on device")

    with pytest.raises(InputError, match="No space left"):
        write_atomically(str(path), parts())
    assert path.read_text() == "old" and os.listdir(tmp_path) == ["out.csv"]


def test_writing_keeps_a_link_and_the_mode(tmp_path):
    path, link = tmp_path / "out.csv", tmp_path / "link.csv"
    path.touch(0o600)
    link.symlink_to(path)
    write_atomically(str(link), b"new")
    assert link.is_symlink() and path.read_text() == "new" and path.stat().st_mode & 0o777 == 0o600


def test_a_growing_file_has_one_writer_under_any_name(folder):
    with GrowingFile("out.csv") as first:
        first.append(b"row\n")
        os.symlink("out.csv", "link.csv")
        os.link("out.csv", "twin.csv")
        for name in ("out.csv", "link.csv", "twin.csv"):
            with pytest.raises(InputError, match="another run"):
                GrowingFile(name)
    with GrowingFile("out.csv", keep=4) as second:
        second.append(b"next\n")
    assert (folder / "out.csv").read_text() == "row\nnext\n"


def test_a_file_system_without_locks_is_still_written(folder, monkeypatch):
    def no_locks(*_, **__):
        raise OSError(37, "No locks available")

    monkeypatch.setattr(filelock, "lock_descriptor", no_locks)
    with GrowingFile("out.csv") as file:
        file.append(b"row\n")
    assert (folder / "out.csv").read_text() == "row\n"


@pytest.mark.parametrize(
    ("outputs", "cause"),
    [
        ([("absent/out.csv", ())], "cannot be written"),
        ([("x" * 300, ())], "cannot be written"),
        ([(".", ())], "folder"),
        ([("out.gif", (".png",))], ".png"),
        ([("out.csv", ()), ("./out.csv", ())], "two outputs"),
        ([("twin.csv", ())], "also an input"),
    ],
)
def test_bad_outputs_are_refused(folder, outputs, cause):
    (folder / "in.csv").touch()
    (folder / "twin.csv").hardlink_to("in.csv")
    with pytest.raises(InputError, match=cause):
        check_outputs(outputs, ["in.csv"])
    assert sorted(os.listdir()) == ["in.csv", "twin.csv"]
