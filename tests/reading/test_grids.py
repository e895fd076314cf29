"""Number grids as text."""

import random

import numpy as np
import pytest
from notes import said

from wassimg import InputError

GRID = [[8, 0.5, 1200], [3, 7, 0], [6.25, 4, 9]]
CLEAN = "8,0.5,1200\n3,7,0\n6.25,4,9\n"
GERMAN = "8;0,5;1200\n3;7;0\n6,25;4;9\n"

SPELLINGS = {
    "commas": CLEAN,
    "padded commas": CLEAN.replace(",", " , "),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "bars": CLEAN.replace(",", "|"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": GERMAN,
    "decimal commas and tabs": GERMAN.replace(";", "\t"),
    "decimal commas and spaces": GERMAN.replace(";", " "),
    "quoted decimal commas": '8,"0,5",1200\n3,7,0\n"6,25",4,9\n',
    "grouped thousands": GERMAN.replace("1200", "1.200"),
    "exponents": CLEAN.replace("1200", "+1.2E3"),
    "separator hint": "sep=;\n" + GERMAN,
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "blank lines": "\n" + CLEAN.replace("\n", "\n  \n"),
    "comments": "# exposure 5, gain 2\n" + CLEAN + "# end",
}
LAYOUTS = {
    "title": "Plate 7, second run\n\n" + CLEAN,
    "title that starts with a number": "2031 census\n" + CLEAN,
    "header": "left,middle,right\n" + CLEAN,
    "data frame": ",0,1,2\n0,8,0.5,1200\n1,3,7,0\n2,6.25,4,9\n",
    "printed data frame": "   0  1  2\n0  8  0.5  1200\n1  3  7  0\n2  6.25  4  9\n",
    "R data frame": '"","V1","V2","V3"\n"1",8,0.5,1200\n"2",3,7,0\n"3",6.25,4,9\n',
    "named index": "y,a,b,c\n10,8,0.5,1200\n20,3,7,0\n30,6.25,4,9\n",
    "row names": "top,8,0.5,1200\nmid,3,7,0\nlow,6.25,4,9\n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "empty rows": CLEAN.replace("\n", "\n,,\n"),
    "empty rows of tabs": CLEAN.replace("\n", "\n,,\n").replace(",", "\t"),
}


@pytest.mark.parametrize("kind", SPELLINGS)
def test_spellings(reads_as, kind):
    assert said(reads_as(SPELLINGS[kind], GRID)) == ()


@pytest.mark.parametrize("kind", LAYOUTS)
def test_what_is_left_out_is_noted(reads_as, kind):
    assert said(reads_as(LAYOUTS[kind], GRID))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_text_encodings(reads_as, encoding):
    reads_as(("Höhe in µm\n" + CLEAN).encode(encoding), GRID)


@pytest.mark.parametrize(
    ("text", "values"), [("7", [[7]]), ("0,1,2,3", [[0, 1, 2, 3]]), ("4\n5\n", [[4], [5]])]
)
def test_single_rows_and_columns(reads_as, text, values):
    reads_as(text, values)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("5,6,7\n\n8,9\n", ["line 3", "2 cells"]),
        ("5,6\n7,oops\n", ["line 2", "'oops'"]),
        ("5,6\n#DIV/0!,8\n", ["line 2", "#DIV/0!"]),
        ("5,6,7\n8,,9\n", ["line 2", "empty cell", "--clip"]),
        ("# remark\n5,6\n7,-8\n", ["line 3", "-8", "--clip"]),
        ("a,b\n5,6\nNA,8\n", ["line 3", "--clip"]),
        ("5;1.200\n7;8\n", ["line 1", "thousands"]),
        ("5\t1,200\n7\t8\n", ["line 1", "thousands"]),
        ("1 200\t3 400\n5 600\t7 800\n", ["line 1", "'1 200'"]),
        ("5;0,5\n7;0.5\n", ["line 1", "line 2", "decimal mark"]),
        ("0,1,2\n9,4,7\n3,8,5\n", ["line 1", "labels"]),
        ("0,9,4\n1,3,8\n2,7,5\n", ["first column", "labels"]),
        (",5,9,6\n1,5,6,2\n3,7,8,4\n", ["line 1", "labels or pixels"]),
        (",a,b\nup,5,6\nTotal,5,6\n", ["line 3", "total"]),
        ("a,b,Sum\n5,6,11\n", ["line 1", "totals"]),
        ("a,b,c\n5,6,\n7,8,\n", ["line 1", "no numbers"]),
        (",a,b\n0,5,\n1,7,\n", ["line 1", "no numbers"]),
        ("y\\x,1.5,n/a,2.5\n7,1,2,3\n9,4,5,6\n", ["line 1", "n/a", "axis"]),
        ("just some words\n", ["without rows of numbers"]),
        ("\n\n", ["no numbers"]),
    ],
)
def test_doubt_is_refused_with_its_cause(refused, text, words):
    refused(text, *words)


@pytest.mark.parametrize("first", ["5,x", "x,5", "5%,6%", "1O,2O", "None,null", "-,?", "5;6"])
def test_faulty_first_row_is_not_taken_for_a_header(refused, first):
    refused(first + "\n7,8\n9,4\n", "line 1")


def test_counting_row_is_pixels_when_marked_or_part_of_a_ramp(reads_as):
    reads_as("0.0,1,2\n9,4,7\n", [[0, 1, 2], [9, 4, 7]])
    assert "ramp" in said(reads_as("0,1,2\n3,4,5\n", [[0, 1, 2], [3, 4, 5]]))[0]


def test_clip_empties_missing_cells(reads_as):
    reads_as("5,,-1\nNaN,#N/A,3\n", [[5, 0, 0], [0, 0, 3]], clip=True)


@pytest.mark.parametrize("separator", [",", "\t"])
@pytest.mark.parametrize("text", ["5,6\n,\n7,8\n", ",5,6\n,7,8\n", "5,6,\n7,8,\n"])
def test_clip_never_crops_rows_or_columns_of_missing_cells(refused, text, separator):
    refused(text.replace(",", separator), "pixels or a margin", clip=True)


def random_grid_file(rng):
    """Values, and the bytes of a file that holds them in some combination of the usual forms."""
    rows, columns = rng.randint(3, 6), rng.randint(2, 6)
    top, decimals = rng.choice([2, 10, 256, 70_000]), rng.choice([0, 0, 1, 3, 6])
    values = [[round(rng.uniform(0, top), decimals) for _ in range(columns)] for _ in range(rows)]
    separator = rng.choice([",", ", ", ";", "\t", " ", "   ", "|"])
    mark = "." if "," in separator else rng.choice(".,")
    table = [[f"{value:.{decimals}f}".replace(".", mark) for value in row] for row in values]
    header = rng.choice([None, None, [f"c{i}" for i in range(columns)], [str(i) for i in range(columns)]])
    if header and (header[0] == "0" or rng.random() < 0.5):
        table = [["", *header]] + [[str(i), *row] for i, row in enumerate(table)]
    elif header:
        table.insert(0, header)
    if rng.random() < 0.15:
        table = [[f'"{cell}"' for cell in row] for row in table]
    ending = separator if rng.random() < 0.15 else ""
    lines = [separator.join(row) + ending for row in table]
    lines[:0] = rng.choice([[], [], ["Survey"], ["Run 12 of 30", ""], ["# 1, 2, 3"]])
    if rng.random() < 0.3:
        lines.insert(rng.randrange(len(lines)), "")
    text = rng.choice(["\n", "\r\n", "\r"]).join(lines + [""] * rng.randint(0, 2))
    return np.array(values), text.encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be"]))


def test_grid_gives_the_written_numbers_or_a_refusal(load):
    rng, read = random.Random(12), 0
    for _ in range(1500):
        values, data = random_grid_file(rng)
        try:
            density = load(data)
        except InputError:
            continue
        read += 1
        assert density.shape == values.shape, data
        assert np.allclose(density.mass * density.total, values, rtol=1e-12, atol=0), data
    assert read > 1300


def test_any_text_gives_a_density_or_a_refusal(load):
    rng = random.Random(13)
    pieces = [*'0125,,;\t  \n\n\n."-e#|\x0c\xa0', "nan", "x", "y", "1e999", "sep=", "Total", "\u0663"]
    for _ in range(4000):
        text = "".join(rng.choices(pieces, k=rng.randint(1, 14)))
        try:
            assert load(text, clip=rng.random() < 0.5).mass.sum() == pytest.approx(1), text
        except InputError as refusal:
            assert "\n" not in str(refusal)


@pytest.mark.parametrize("slip", ["NaN", "#DIV/0!", "1O.5"])
def test_a_slip_in_the_axis_of_a_data_frame_is_named_and_not_its_corner(refused, slip):
    refused(f"lat,10.0,{slip},11.0,11.5\n50.0,0,1,2,7\n49.5,3,0,1,1\n", slip, "the axis needs a number")


def test_two_numbers_beside_a_blank_corner_are_no_axis(refused, reads_as):
    text = ",5,9\n1,5,6\n3,7,8\n"
    refused(text, "labels or pixels", "y\\x")
    assert reads_as("y\\x" + text, [[7, 8], [5, 6]]).coordinates
