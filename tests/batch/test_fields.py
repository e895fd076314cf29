"""Folders of scientific files, and results that were stored under earlier rules of reading."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pictures
import pytest
import writers
from commands import IN_PIXELS, refusal, rows, run
from inline import invoke

A, B = pictures.dot(2), pictures.dot(7)


def test_a_folder_gives_every_format_and_the_summary_what_it_does_not(folder):
    for side, image in (("old", A), ("new", B)):
        (folder / side).mkdir()
        files = {"rain.ASC": writers.esri(image), "sky.fits.gz": writers.gzipped(writers.fits(image))}
        for name, data in (files | dict.fromkeys(["model.blend", "all.tar.gz", ".hidden"], b"")).items():
            (folder / side / name).write_bytes(data)
    code, out, err = run("batch", "old", "new", *IN_PIXELS, "--fail-above", 1, "--jobs", 1)
    assert code == 1 and [row["distance"] for row in rows(out)] == ["5", "5"]
    assert "passed over 4 files" in err and ".blend" in err and ".tar.gz" in err


def test_each_side_reads_its_field_and_a_resume_needs_the_same(folder):
    np.savez("run.npz", model=A, seen=B)
    call = ["batch", "run.npz", "run.npz", *IN_PIXELS, "-o", "out.csv", "--field", "model"]
    assert run(*call, "--field", "seen", "--nodata", "nan")[0] == 0
    assert rows(Path("out.csv").read_text())[0]["distance"] == "5"
    assert "1 from the earlier run" in run(*call, "--field", "seen", "--nodata", "nan", "--resume")[2]
    assert "--field model and seen, not model" in refusal(*call, "--nodata", "nan", "--resume")


def test_a_resumed_matrix_is_mirrored_as_before(folder):
    for name, width in (("a.tif", 100), ("b.tif", 50)):
        Path(name).write_bytes(writers.geotiff(A, width=width))
    call = ["matrix", "a.tif", "b.tif", "--units", "pixels", "-o", "m.npy", "--jobs", 1]
    for extra in ([], ["--resume"]):
        assert run(*call, *extra)[0] == 0
        assert np.load("m.npy") == pytest.approx(np.array([[0, 1.25], [2.5, 0]]))


FLAGGED = np.where(np.arange(16) == 15, 9, A)
SOUTH_UP = writers.geotiff(A[::-1], y=4e6 - 800, height=-100)
# Two files, the shape and total with which they were once read, and whether that result stands.
EARLIER = {
    "one grid": (writers.geotiff(A), writers.geotiff(B), A.shape, 255, True),
    "plain text": (b"1,0\n", b"0,1\n", (1, 2), 1, True),
    "ESRI": (writers.esri(A), writers.esri(B), A.shape, 255, True),
    "both south up": (SOUTH_UP, SOUTH_UP, A.shape, 255, True),
    "one south up": (SOUTH_UP, writers.geotiff(B), A.shape, 255, False),
    "another origin": (writers.geotiff(A), writers.geotiff(A, x=500_500), A.shape, 255, False),
    "no-data": (*[writers.esri(FLAGGED, "NODATA_value 9")] * 2, A.shape, 255 + 72, False),
    "points": (*[b"# x,y,v\n5,5,1\n5,6,1\n6,5,1\n6,6,1\n"] * 2, (4, 3), 48, False),
}


@pytest.mark.parametrize("kind", EARLIER)
def test_only_results_of_a_corrected_reading_are_redone(folder, capfd, kind):
    *contents, shape, total, stands = EARLIER[kind]
    for name, content in zip("ab", contents, strict=True):
        Path(name).write_bytes(content)
    options = {"model": "discrete", "units": "pixels", "coarsen": "blocks", "tol": None, "mass_tol": None}
    options |= {"time_limit": None, "invert": False, "clip": False, "frame": None, "max_pixels": 120000000}
    result = {"model": "discrete", "units": "pixels", "distance": 77, "lower": 77, "upper": 77}
    result |= {"misplaced_mass": 0, "converged": True, "source_shape": shape, "target_shape": shape}
    result |= {"source_mass": total, "target_mass": total}
    pair = ["a", "b", *(hashlib.sha256(content).hexdigest()[:32] for content in contents)]
    lines = {"wassimg_resume": 1, "options": options}, {"pair": pair, "result": result, "notes": []}
    Path("out.csv.resume").write_text("".join(json.dumps(line) + "\n" for line in lines))
    call = ["batch", "a", "b", *IN_PIXELS, "-o", "out.csv", "--resume"]
    assert invoke(capfd, *call)[0] == 0
    assert (rows(Path("out.csv").read_text())[0]["distance"] == "77") == stands
    assert "1 from the earlier run" in invoke(capfd, *call)[2]
