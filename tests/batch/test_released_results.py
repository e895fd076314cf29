"""The files in `released/` are from release 43e5e21, which stored no digest of what it had read."""

import shutil
from pathlib import Path

import pytest
from commands import rows
from inline import invoke


@pytest.mark.parametrize(
    ("name", "options", "distances", "reused"),
    [
        # It took pixels per centimetre for pixels per micrometre, and stored 0.00025.
        ("lengths", ("--units", "map"), [2.5], 0),
        # For the third pair it read the static image of an animation, and for the last a channel as alpha.
        ("pixels", ("--units", "pixels", "--field", 0), [5, 5, 10, 5], 2),
    ],
)
def test_misread_pairs_are_solved_again_and_sound_ones_stay(capfd, folder, name, options, distances, reused):
    shutil.copytree(Path(__file__).with_name("released"), folder, dirs_exist_ok=True)
    journal, output = Path(f"{name}.csv.resume"), Path(f"{name}.csv")
    call = "batch", "--pairs", f"{name}.txt", "--model", "discrete", *options, "--jobs", 1
    for _ in range(2):  # the second run solves nothing
        assert invoke(capfd, *call, "-o", output, "--resume")[0] == 0
        assert [float(row["distance"]) for row in rows(output.read_text())] == pytest.approx(distances)
        assert journal.read_text().count('"problem"') == len(distances) - reused
