"""A release with other readers tells from the stored digest whether a result still stands."""

import json
from dataclasses import replace

import numpy as np
import pictures
import pytest
from commands import rows
from inline import invoke

from wassimg.batch import journal, worker
from wassimg.measures import Geometry

CALL = (
    "batch",
    "a.npy",
    "b.npy",
    "--clip",
    "--model",
    "discrete",
    "--units",
    "pixels",
    "-o",
    "out.csv",
    "--resume",
)


@pytest.fixture
def resumed(capfd, folder):
    """Stores the wrong distance 77, and gives a function that resumes."""
    np.save("a.npy", np.where(pictures.dot(2), 1.0, -1.0))
    np.save("b.npy", pictures.dot(7))
    invoke(capfd, *CALL)
    header, entry = map(json.loads, (folder / "out.csv.resume").read_text().splitlines())
    entry["result"]["distance"] = 77
    (folder / "out.csv.resume").write_text(f"{json.dumps(header)}\n{json.dumps(entry)}\n")

    def resume():
        code, _, err = invoke(capfd, *CALL)
        assert code == 0 and "a.npy: --clip emptied" in err
        return float(rows((folder / "out.csv").read_text())[0]["distance"])

    return resume


def test_the_same_release_decodes_nothing(resumed, monkeypatch):
    monkeypatch.setattr(journal, "decode_pair", None)
    assert resumed() == 77


def test_a_result_stands_if_other_readers_give_the_same_problem(resumed, monkeypatch):
    monkeypatch.setattr(journal, "_reader_digest", lambda: "later")
    assert resumed() == 77


@pytest.mark.parametrize(("change", "distance"), [("masses", 6), ("places", 7)])
def test_other_masses_or_places_of_the_same_shape_and_total_are_solved_again(
    resumed, monkeypatch, change, distance
):
    def placed_otherwise(*arguments, place=worker.place_one_of_many):
        source, target, layout = place(*arguments)
        if change == "masses":
            return source, replace(target, mass=np.roll(target.mass, 1, axis=1)), layout
        return source, target, replace(layout, target=Geometry(origin=(2.0, 0.0)))

    monkeypatch.setattr(journal, "_reader_digest", lambda: "later")
    monkeypatch.setattr(journal, "place", placed_otherwise)
    monkeypatch.setattr(worker, "place_one_of_many", placed_otherwise)
    assert resumed() == distance
