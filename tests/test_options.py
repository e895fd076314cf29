"""The flags, the public signatures and FILE.resume all follow the one declaration of each option."""

import inspect
import json
from dataclasses import dataclass

import click
import pictures
import pytest
from inline import invoke

import wassimg
from wassimg.cli import flags
from wassimg.differences.options import DiffOptions
from wassimg.options import CompareOptions, PartitionOptions, record_of
from wassimg.options.declaring import MEASURING, POSITIVE, declared, option

# Each function's record, the options that it does without, and its keywords that are in no record.
FUNCTIONS = {
    "compare": (CompareOptions, set(), {"threads", "weights", "plan", "gradient", "progress"}),
    "distance_matrix": (CompareOptions, set(), {"against", "jobs", "executor", "progress"}),
    "partition": (PartitionOptions, {"volume"}, {"threads", "progress"}),
    "diff": (DiffOptions, set(), {"plot"}),
    "loss": (
        CompareOptions,
        {"resize", "method", "frame", "field", "select", "axes", "unweighted", "raw"},
        {"threads"},
    ),
}
OWN_DEFAULTS = {"distance_matrix": {"model": "discrete"}, "loss": {"model": "discrete", "coarsen": "blocks"}}


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_signature_has_the_declared_options_and_their_defaults(name):
    record, lacking, others = FUNCTIONS[name]
    if name == "loss":
        pytest.importorskip("torch", reason="the loss needs PyTorch; run `make torch`")
    parameters = inspect.signature(
        wassimg.torch.distance if name == "loss" else getattr(wassimg, name)
    ).parameters
    keywords = {key: one.default or None for key, one in parameters.items() if one.kind is one.KEYWORD_ONLY}
    wanted = {key: one.default or None for key, one in declared(record).items() if key not in lacking}
    assert keywords == wanted | dict.fromkeys(others) | OWN_DEFAULTS.get(name, {})


def test_one_field_gives_a_flag_its_help_and_its_check():
    @dataclass(frozen=True, kw_only=True)
    class Extended(CompareOptions):
        blur_width: float | None = option(MEASURING, POSITIVE, "Blur first.", metavar="W")

    command = click.command()(flags.of(Extended)(lambda **_: None))
    context = command.make_context("test", ["--blur-width", "2"])
    assert "Blur first." in context.get_help()
    assert record_of(Extended, {"blur_width": context.params["blur_width"]}).blur_width == 2
    with pytest.raises(wassimg.InputError, match=r"blur_width \(--blur-width\) is -1; give a number above 0"):
        Extended(blur_width=-1)


def test_the_record_of_a_run_has_each_option_in_its_released_form(capfd, folder):
    image = pictures.save(folder / "a.png", pictures.dot(2))
    given = "--pixel-size", 2, "--nodata", "9,3", "--select", "t=0", "--frame", 0, "--field", 0, "--field", 1
    assert invoke(capfd, "batch", image, image, *given, "-o", "rows.csv")[0] == 0
    stored = json.loads((folder / "rows.csv.resume").read_text().splitlines()[0])["options"]
    assert stored.keys() == declared(CompareOptions).keys()
    assert {name: value for name, value in stored.items() if value is not None and value is not False} == {
        "units": "map", "coarsen": "blocks", "pixel_size": "2.0,2.0", "nodata": "3.0,9.0", "select": "t=0",
        "frame": 0, "field": "0 and 1", "max_pixels": 120_000_000,
    }  # fmt: skip
