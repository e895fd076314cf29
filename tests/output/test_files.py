import os

import pytest

from wassimg import InputError
from wassimg.output.files import check_outputs, write_atomically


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
