"""Sites from tables and from arrays."""

import random

import numpy as np
import pytest

from wassimg import InputError
from wassimg.reading import NamedBytes
from wassimg.reading.tables.sites import make_sites, read_sites

POINTS = [[4.5, 20], [-3, 7]]


def sites(text, encoding="utf-8"):
    return read_sites(NamedBytes("sites.csv", text.encode(encoding)))


@pytest.mark.parametrize(
    "text",
    [
        "x,y,mass\n4.5,20,300\n-3,7,900\n",
        " Mass , Y , X \n300,20,4.5\n900,7,-3\n",
        "x (px);y (px);Capacity [beds]\r\n4,5;20;300\r\n\u22123;7;900\r\n",
        ",x,y,mass,town\n0,4.5,20,300,Ulm\n1,-3,7,900\n",
        "Clinics in 2031\n\nx\ty\tmass\n4.5\t20\t300\n\t\t\n-3\t7\t900\n",
        "#\tx\ty\tmass\n1\t4.5\t20\t300\n2\t-3\t7\t900\n",
        "# y x mass\n20,4.5,300\n7,-3,900\n",
        "x,y,mass,weight\n4.5,20,0.25,8\n-3,7,0.75,0\n",
        "x,y,mass\n4.5,20,5e307\n-3,7,1.5e308\n",
        "4.5 20 300\n-3 7 900\n",
        "# clinics\n4,5;20;300\n-3;7;900\n",
    ],
)
def test_forms_of_one_table(text):
    result = sites(text)
    assert result.points.tolist() == POINTS and result.names is None
    assert result.mass == pytest.approx([0.25, 0.75])


@pytest.mark.parametrize("text", ["x,y\n4.5,20\n-3,7", "4.5 20\n-3 7", "id,x,y\n71,4.5,20\n72,-3,7"])
def test_masses_are_equal_by_default(text):
    result = sites(text)
    assert result.points.tolist() == POINTS and result.mass.tolist() == [0.5, 0.5]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_names(encoding):
    text = 'name,x,y\n東京,1,2\n"Nord, ""Süd""",1,2\n"two\nlines",1,2\n#4,1,2\n007,1,2\nTotal Care,1,2\n'
    assert sites(text, encoding).names == ("東京", 'Nord, "Süd"', "two lines", "#4", "007", "Total Care")


def test_sites_may_coincide_or_have_no_mass():
    result = sites("5 5 0\n5 5 2\n")
    assert result.points.tolist() == [[5, 5], [5, 5]] and result.mass.tolist() == [0, 1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("x,y\n", "no sites"),
        ("x,y,mass\n1,2,3\n\n4,5,-6\n", "line 4 has '-6' for mass"),
        ("x,y,mass\n1,2,\n", "line 2 has nothing for mass"),
        ("x,y\n1,inf\n", "line 2 has 'inf' for y"),
        ("x,y\n1,north\n", "line 2 has 'north'"),
        ("x,y,mass\n1,2,3\n4,5\n", "line 3 has 2 cells"),
        ("x,y,mass\n1,2,1,200\n", "line 2 has 4 cells"),
        ("x;y;mass\n1;2;1.200\n", "line 2 .* thousands"),
        ("x,y,X\n1,2,3\n", "line 1 .* more than once"),
        ("x,y,weight\n1,2,3\n", "line 1 .* 'weight' may be meant"),
        ("x,y,mas,floor\n1,2,3,4\n", "line 1 .* 'mas' may be meant"),
        ('name,x,y\n"open,1,2\nb,3,4\n', "line 2 has a quote"),
        ("name,x,y,mass\na,1,2,3\nb,5,5,4\nTotal,0,0,7\n", "line 4 is a total"),
        ("row,col\n1,2\n", "line 1 .* x and y"),
        ("7,8\nx,y\n1,2\n", "line 1 has numbers above the header"),
        ("1 2 3\n4 5\n", "line 2 has 2 cells"),
        ("1 2 3 4\n", "line 1 has 4 cells"),
        ("1 2 x3\n4 5 6\n", "line 1"),
        ("0,1,2\n4,5,6\n", "line 1 .* column numbers"),
        ("1 2 0\n", "every site has mass 0"),
    ],
)
def test_bad_tables(text, message):
    with pytest.raises(InputError, match=rf"^sites\.csv: .*{message}"):
        sites(text)


def test_legacy_code_page_is_refused_only_in_a_name():
    assert sites("x,y,town\n1,2,Köln\n", "cp1252").points.tolist() == [[1, 2]]
    with pytest.raises(InputError, match=r"line 2 .* UTF-8"):
        sites("x,y,name\n1,2,Köln\n", "cp1252")


def test_any_text_gives_sites_or_a_refusal():
    rng = random.Random(5)
    pieces = [*'0125,,;\t  \n\n."-#', "1e308", "a", "sum"]
    for _ in range(3000):
        text = rng.choice(["", "x,y\n", "name x y mass\n"]) + "".join(
            rng.choices(pieces, k=rng.randint(1, 12))
        )
        try:
            assert sites(text).mass.sum() == pytest.approx(1), text
        except InputError as refusal:
            assert "\n" not in str(refusal)


def test_make_sites_copies_and_scales():
    points, masses = np.array(POINTS), np.array([1.0, 3.0])
    result = make_sites(points, masses, ["a", 2])
    assert result.mass.tolist() == [0.25, 0.75] and result.names == ("a", "2")
    assert masses.tolist() == [1, 3] and not np.shares_memory(points, result.points)
    assert make_sites(POINTS).mass.tolist() == [0.5, 0.5]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2],), "points has shape"),
        (([[1, 2], [3]],), "real numbers"),
        (([["1", "2"]],), "real numbers"),
        (([[1, np.nan]],), "site 0 has nan for y"),
        ((POINTS, [1]), "masses has shape"),
        ((POINTS, [1, -1]), "site 1 has -1.0 for mass"),
        ((POINTS, [0, 0]), "mass 0"),
        ((POINTS, None, "ab"), "names"),
    ],
)
def test_make_sites_refuses(arguments, message):
    with pytest.raises(InputError, match=message):
        make_sites(*arguments)
