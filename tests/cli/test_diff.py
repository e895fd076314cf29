import base64
import errno
import io
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from browser import chromium, show
from commands import PATIENCE, run
from inline import invoke
from PIL import Image
from screens import lettering
from selenium.webdriver import Keys

import wassimg

MARKUP = '"><img src=x onerror=alert(1)>\x1b[2J' + "long" * 30 + ".png"


@pytest.fixture(autouse=True)
def folders(folder):
    page = np.full((400, 1400, 3), 240, np.uint8)
    page[100:130, 900:1000] = 37, 99, 235
    red, faint = page.copy(), page.copy()
    red[100:130, 900:1000], faint[300:330, 20:50] = (220, 42, 42), 200
    news = {
        "a_same.png": page,
        "b_faint.png": faint,
        MARKUP: red,
        "d_grown.png": np.vstack([page, page[:40]]),
    }
    os.mkdir("old"), os.mkdir("new")
    for name, new in news.items():
        Image.fromarray(page).save(f"old/{name}"), Image.fromarray(new).save(f"new/{name}")


def test_it_prints_and_exits_as_diff_does(capfd):
    assert invoke(capfd, "diff", "old/a_same.png", "new/a_same.png") == (0, "", "")
    assert invoke(capfd, "diff", "old", "old", "--jobs", 1) == (0, "", "")
    code, out, _ = invoke(capfd, "diff", "old/d_grown.png", "new/d_grown.png")
    assert code == 1 and out.splitlines() == [
        "old/d_grown.png and new/d_grown.png differ: score 1",
        "  x 0, y 400, 1400x40 pixels: score 1",
    ]
    code, out, _ = invoke(
        capfd, "diff", "old", "new", "--jobs", 1, "--threshold", 0.5, "--ignore", "0,400,1400,40"
    )
    assert code == 1 and len(out.splitlines()) == 2 and "\x1b" not in out and "\\x1b[2J" in out


def test_json_has_every_pair_whatever_the_jobs(capfd):
    os.remove("old/a_same.png")
    Path("new/d_grown.png").write_bytes(b"\x89PNG")
    code, out, err = run("diff", "old", "new", "--json", "--jobs", 2)
    assert (code, out) == invoke(capfd, "diff", "old", "new", "--json", "--jobs", 1)[:2]
    red, missing, faint, broken = map(json.loads, out.splitlines())
    assert code == 2 and [row["status"] for row in (missing, faint, broken)] == ["missing", "above", "error"]
    assert red["target"] == f"new/{MARKUP}" and red["score"] == pytest.approx(193 / 255, rel=0.02)
    assert red["regions"] == [{"x": 900, "y": 100, "width": 100, "height": 30, "score": red["score"]}]
    assert (broken["score"], broken["regions"]) == (None, []) and broken["reason"] in err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["old", "new/a_same.png"], "two files, or two folders"),
        (["absent", "new"], "absent: no such folder"),
        (["absent.png", "new/a_same.png"], "absent.png: no such file"),
        (["old", "new", "--ignore", "1,2,x,4"], "four whole numbers"),
        (["old", "new", "--threshold", "nan"], "--threshold"),
        (["old", "new", "--report", "old/a_same.png"], ".html"),
        (["old", "new", "--threshold", "a*:2"], "from 0 to 1"),
        (["old", "new", "--threshold", "a*"], "from 0 to 1"),
        (["old", "new", "--ignore", "a*:1,2,0,4"], "X,Y,W,H"),
        (["old", "new", "--max-shift", "-1"], "0 or more"),
        (["old", "new", "--plot", "both.png"], "two files"),
        (["old", "new", "--pair-by", "stem", "--update"], "cannot be combined"),
        (["old/a_same.png", "new/a_same.png", "--pair-by", "stem"], "is no folder"),
        (["old/a_same.png", "new/a_same.png", "--plot", "both.svg"], ".png"),
        (["old/a_same.png", "new/a_same.png", "--plot", "old/a_same.png"], "also an input"),
    ],
)
def test_bad_calls_are_refused(capfd, arguments, words):
    code, out, err = invoke(capfd, "diff", *arguments)
    assert (code, out) == (2, "") and words in err


def test_it_starts_without_scipy():
    script = (
        "import sys; from wassimg.cli.program import run; run(sys.argv[1:]); print('scipy' in sys.modules)"
    )
    call = [sys.executable, "-c", script, "diff", "old/b_faint.png", "new/b_faint.png"]
    assert subprocess.run(call, capture_output=True, text=True, timeout=PATIENCE).stdout.endswith("False\n")


def test_the_crop_of_a_large_region_shows_where_it_has_changed_most(capfd):
    new = np.full((900, 900), 30, np.uint8)
    new[700:720, 600:640] = 255
    Image.fromarray(0 * new).save("old.png"), Image.fromarray(new).save("new.png")
    invoke(capfd, "diff", "old.png", "new.png", "--report", "page.html")
    _, crop, *_ = re.findall(r'base64,([^"]+)', Path("page.html").read_text())
    assert (np.asarray(Image.open(io.BytesIO(base64.b64decode(crop))))[..., 0] == 255).sum() == 20 * 40


def test_a_browser_shows_the_edits_first_and_can_blink_and_slide(folder, capfd):
    os.rename("new/a_same.png", "new/e_new.png"), os.link("old/a_same.png", "new/a_same.png")
    with chromium(folder / "profile") as browser:
        invoke(capfd, "diff", "old", "new", "--jobs", 1, "--report", "page.html")

        def each(selector, expression):
            return browser.execute_script(
                f"return [...document.querySelectorAll('{selector}')].map(e => {expression})"
            )

        def click(selector):
            browser.find_element("css selector", selector).click()

        for width in (320, 1280):
            asked = show(browser, folder / "page.html", width, "light", height=6000)
            assert [url for url in asked if not url.startswith("data:")] == [(folder / "page.html").as_uri()]
            assert each("html", "e.scrollWidth") <= [width]
            assert min(each(".cutouts img", "e.clientWidth / e.naturalWidth")) >= 1
        names = ["d_grown.png", MARKUP.replace("\x1b", "\\x1b"), "b_faint.png", "e_new.png", "a_same.png"]
        assert each(".names > bdi", "e.textContent") == [f"old/{name}" for name in names]
        assert each("nav bdi", "e.textContent") == sorted(names[:-1])
        assert all(each("nav a, h3 a", "!!document.querySelector(e.hash)"))
        assert each("ol > li", "e.querySelectorAll('img').length") == [4, 4, 4, 1, 0]
        old, new = (
            Image.open(io.BytesIO(base64.b64decode(address.split(",")[1]))).getpixel((70, 35))
            for address in each(".cutouts img", "e.src")[2:4]
        )
        assert (old, new) == ((37, 99, 235), (220, 42, 42))

        click("#pair0 [name=full]"), click("#pair0 [value=slide]")
        assert each("#pair0 .both img", "[e.clientWidth, e.naturalWidth]") == [[1400, 1400]] * 2
        assert np.allclose(each("#pair0 .both .edit", "[e.offsetLeft, e.offsetTop]"), [900, 100])
        browser.find_element("css selector", "#pair0 [name=split]").send_keys(Keys.END)
        assert each("#pair0 .both figure", "getComputedStyle(e).clipPath")[0] == "inset(0px 0% 0px 0px)"
        assert not browser.get_log("browser")

        browser.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": True})
        show(browser, folder / "page.html", 320, "dark")
        click("#pair0 [value=blink]")
        assert each("#pair0 .both figure", "e.getAnimations().length") == [1, 0]
        assert len(set(each("#pair0 .both img", "e.getBoundingClientRect().x"))) == 1
        assert not any(each("[value=slide]", "e.checkVisibility()"))


def test_an_icon_is_shown_once_and_its_boxes_stay_on_it(capfd):
    Image.new("L", (16, 16), 0).save("old.png"), Image.new("L", (16, 16), 255).save("new.png")
    invoke(capfd, "diff", "old.png", "new.png", "--ignore", f"4,4,{10**30},2", "--report", "page.html")
    page = Path("page.html").read_text()
    boxes = re.findall(r'<i class="\w+".*? style="--x:(\d+);--y:(\d+);--across:(\d+);--down:(\d+)"', page)
    assert boxes == [("4", "4", "12", "2"), ("0", "0", "16", "16")] * 2
    assert "16x16 pixels: score" in page and page.count("<img") == 2


def statuses(capfd, *options):
    code, out, err = invoke(capfd, "diff", "old", "new", "--jobs", 1, "--json", *options)
    return code, [row.get("absent", row["status"]) for row in map(json.loads, out.splitlines())], err


def contents(folder):
    return {
        str(path.relative_to(folder)): path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()
    }


def test_changes_are_listed_with_v_and_in_json(capfd):
    Image.fromarray(lettering("Quarterly report")).save("old.png")
    Image.fromarray(lettering("Quarterly report", at=(50, 13))).save("new.png")
    assert invoke(capfd, "diff", "old.png", "new.png", "-v")[1].endswith("pixels: 30 right, 7 up\n")
    assert "moved" not in invoke(capfd, "diff", "old.png", "new.png")[1]
    [change] = json.loads(invoke(capfd, "diff", "old.png", "new.png", "--json")[1])["changes"]
    assert list(change) == ["kind", "x", "y", "width", "height", "dx", "dy", "score"]
    assert invoke(capfd, "diff", "old.png", "new.png", "--max-shift", 30) == (0, "", "")


def test_options_by_file_and_the_last_threshold_counts(capfd):
    assert statuses(capfd, "--ignore", "b_*:20,300,30,30")[1] == ["above", "ok", "ok", "above"]
    rules = "--threshold", "b*:1", "--threshold", 0.1, "--threshold", "*long*:0", "--threshold", "*g.png:0.9"
    assert statuses(capfd, *rules, "--report", "page.html")[1] == ["ok", "ok", "above", "above"]
    changed, _ = Path("page.html").read_text().partition('id="changed"')[2].split('id="unchanged"')
    assert "b_faint" in changed and "longlong" not in changed
    assert "the pattern old/b* matches no file" in statuses(capfd, "--threshold", "old/b*:1")[2]


def test_a_new_picture_can_be_allowed_but_not_a_deleted_or_a_damaged_one(capfd):
    os.remove("old/a_same.png")
    code, found, err = statuses(capfd, "--threshold", 1)
    assert (code, found) == (2, ["ok", "old", "ok", "ok"]) and "is new" in err and "3 ok, 1 missing" in err
    code, _, err = statuses(capfd, "--threshold", 1, "--allow-new")
    assert code == 0 and "error" not in err
    assert invoke(capfd, "diff", "/dev/null", "new/a_same.png", "--allow-new")[0] == 0
    code, _, err = invoke(capfd, "diff", "new/a_same.png", "/dev/null", "--allow-new")
    assert code == 2 and "was deleted" in err
    Path("new/a_same.png").write_text("version 1")
    assert statuses(capfd, "--threshold", 1, "--allow-new")[:2] == (2, ["ok", "error", "ok", "ok"])


def test_files_of_another_format_pair_up_by_their_stem(capfd):
    for path in list(Path("new").iterdir()):
        Image.open(path).save(path.with_suffix(".tif")), path.unlink()
    code, found, err = statuses(capfd)
    assert (code, sorted(found)) == (2, 4 * ["new"] + 4 * ["old"])
    assert err.count("error:") == 1 and "--pair-by stem" in err
    assert statuses(capfd, "--pair-by", "stem")[:2] == (1, ["above", "ok", "above", "above"])


def test_equal_files_must_still_be_pictures(capfd):
    for side in ("old", "new"):
        Path(side, "a_same.png").write_bytes(Path("new/b_faint.png").read_bytes()[:200])
    code, found, err = statuses(capfd)
    assert (code, found[1]) == (2, "error") and "old/a_same.png" in err and "new/a_same.png" in err


def test_a_note_on_equal_files_names_each_of_them(capfd):
    files = [f"{side}/{name}.png" for side in ("old", "new") for name in "xy"]
    for file in files:
        Image.new("RGB", (9, 9)).save(file, icc_profile=b"x" * 16 + b"RGB " + b"x" * 200)
    err = statuses(capfd)[2]
    assert all(f"{file}: its colour profile" in err for file in files)


def test_update_copies_what_has_changed_or_is_new_and_loses_nothing(capfd):
    os.renames("new/a_same.png", "new/deep/er.png")
    Path("new/d_grown.png").write_bytes(b"\x89PNG")
    before, new = contents("old"), contents("new")
    code, _, err = statuses(capfd, "--update", "--threshold", "b*:0.5", "--report", "page.html")
    assert code == 2 and "added old/deep/er.png" in err and err.count("updated ") == 1
    assert contents("old") == before | {name: new[name] for name in (MARKUP, "deep/er.png")}
    assert contents("new") == new and "Changed</a>" in Path("page.html").read_text()
    os.remove("old/a_same.png"), os.remove("new/d_grown.png"), os.remove("old/d_grown.png")
    assert statuses(capfd, "--update")[0] == 0 and contents("old") == contents("new")
    assert invoke(capfd, "diff", "/dev/null", "new/b_faint.png", "--update")[0] == 2


def test_a_full_disk_leaves_each_baseline_whole(capfd, monkeypatch):
    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    before = contents("old")
    monkeypatch.setattr(os, "fsync", fail)
    code, _, err = statuses(capfd, "--update")
    assert code == 2 and err.count("No space left") == 3 and contents("old") == before


def test_the_plot_has_both_pictures_at_full_size_with_boxes(capfd):
    files = f"old/{MARKUP}", f"new/{MARKUP}"
    assert invoke(capfd, "diff", *files, "--plot", "one.png")[0] == 1
    wassimg.diff(*(np.asarray(Image.open(file)) for file in files), plot=Path("two.png"))
    assert Path("one.png").read_bytes() == Path("two.png").read_bytes()
    colours = {colour: count for count, colour in Image.open("one.png").getcolors(9999)}
    assert colours[37, 99, 235] == colours[220, 42, 42] == 3000 and colours[229, 33, 140] > 1000
    with pytest.raises(wassimg.InputError, match="also an input"):
        wassimg.diff(*files, plot=files[0])


def test_people_are_told_that_a_pair_has_changed(capfd):
    assert "3 changed, 1 ok" in invoke(capfd, "diff", "old", "new", "--jobs", 1, "--report", "page.html")[2]
    assert "<b>3 changed</b>" in Path("page.html").read_text()
