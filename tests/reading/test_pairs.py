"""Tables of the files to compare."""

import os
import sys

import pytest

from wassimg import InputError
from wassimg.reading import NamedBytes
from wassimg.reading.tables.pair_lists import read_pairs


def pairs(text, encoding="utf-8"):
    return read_pairs(NamedBytes("pairs.csv", text.encode(encoding)))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "source,target\nold 1.png,né.tif\n#2.png,007\n",
        "old 1.png, né.tif\r\n\r\n#2.png, 007\r\n",
        "# remark\nold 1.png\tné.tif\n#2.png\t007",
        '"old 1.png" né.tif\n#2.png 007\n',
        "Nightly run\nTarget;note;SOURCE\nné.tif;a, b;old 1.png\n;;\n007;;#2.png\n",
    ],
)
def test_forms_of_one_table(text, encoding):
    assert pairs(text, encoding) == [("old 1.png", "né.tif"), ("#2.png", "007")]


def test_names_may_hold_separators():
    assert pairs('"a,1.png",b;2.png\n') == pairs("a,1.png\tb;2.png\n") == [("a,1.png", "b;2.png")]
    assert pairs("a;1.png,b.png\n") == [("a;1.png", "b.png")]
    assert pairs("scan 1 2020,scan 2 2020\n") == [("scan 1 2020", "scan 2 2020")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("source,target\n", "no pairs"),
        ("source,target\na.png,b.png\nc.png\n", "line 3 has no target"),
        ("source,target\na,1.png,b.png\n", "line 2 has 3 cells"),
        ("a.png,b.png\n\nc.png,d.png,e.png\n", "line 3 should have 2 cells"),
        ("before,after\na.png,b.png\n", "line 1 looks like a header"),
        ("a.png,b.png\nsource,target\nc.png,d.png\n", "line 1 has a pair above the header"),
        ('source,target\n"a.png,b.png\n', "line 2 has a quote"),
    ],
)
def test_bad_tables(text, message):
    with pytest.raises(InputError, match=rf"^pairs\.csv: .*{message}"):
        pairs(text)


@pytest.mark.skipif(sys.platform != "linux", reason="needs file names that are not UTF-8")
def test_name_in_a_legacy_code_page_must_be_that_of_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=r"line 1 .* UTF-8"):
        pairs("né.png,b.png", "cp1252")
    name = os.fsdecode(b"n\xe9.png")
    (tmp_path / name).touch()
    assert pairs("né.png,b.png", "cp1252") == [(name, "b.png")]
