import os
from pathlib import Path

import pictures
import pytest
from browser import chromium, show
from commands import IN_PIXELS, refusal, run

CALL = ["batch", "old", "new", *IN_PIXELS, "--fail-above", 5]
MARKUP = '"><img src=x onerror=alert(1)>{{ 1 }} &amp; ' + "long" * 30 + ".png"
WAYS = {"a_same.png": 0, "b_little.png": 2, "c_much.png": 12, MARKUP: 7, os.fsdecode(b"caf\xe9\n.png"): 1}


@pytest.fixture(autouse=True)
def folders(folder):
    for name, way in WAYS.items():
        pictures.save(folder / "old" / name, pictures.dot(0))
        pictures.save(folder / "new" / name, pictures.dot(way))
    for name in ("d_gone.png", "e_broken.png"):
        pictures.save(folder / "old" / name, pictures.noise((300, 200), 0))
    Path("new/e_broken.png").write_bytes(b"\x89PNG")


def test_rows_and_exit_code_stay_and_a_resumed_run_gives_the_same_page():
    code, out, _ = run(*CALL, "--jobs", 1)
    assert run(*CALL, "--jobs", 2, "--report", "whole.html")[:2] == (code, out)
    run(*CALL, "--jobs", 1, "-o", "rows.csv")
    resumed_code, _, err = run(*CALL, "--jobs", 1, "-o", "rows.csv", "--resume", "--report", "resumed.html")
    assert resumed_code == code and "5 from the earlier run" in err
    assert Path("rows.csv").read_text(errors="surrogateescape") == out
    assert Path("resumed.html").read_bytes() == Path("whole.html").read_bytes()


def test_an_image_from_a_pipe_is_shown_after_many_other_files(folder):
    for number in range(70):
        (folder / f"{number}.png").write_text("no image")
    call = ["batch", "new/c_much.png", "/dev/stdin", *(f"{number}.png" for number in range(70)), *IN_PIXELS]
    run(*call, "--jobs", 1, "--report", "page.html", stdin=Path("old/c_much.png").read_bytes())
    assert 'alt="The target, /dev/stdin"' in Path("page.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--report", "old/a_same.png"], ".html"),
        (["--report", "absent/page.html"], "cannot be written"),
        (["--report", "page.html", "-o", "page.html"], "two outputs"),
    ],
)
def test_a_bad_name_is_refused_before_the_work(arguments, words):
    assert words in refusal(*CALL, *arguments)


def test_a_browser_finds_the_rows_in_order_and_the_pictures_and_asks_for_nothing(folder):
    with chromium(folder / "profile") as browser:
        run(*CALL, "--jobs", 1, "--report", "page.html")

        def each(selector, expression):
            script = (
                f"return Promise.all([...document.querySelectorAll(arguments[0])].map(e => {expression}))"
            )
            return browser.execute_script(script, selector)

        grounds = set()
        for width, scheme in ((320, "dark"), (1280, "light")):
            asked = show(browser, folder / "page.html", width, scheme, height=6000)
            assert [url for url in asked if not url.startswith("data:")] == [(folder / "page.html").as_uri()]
            assert each("html", "e.scrollWidth") <= [width]
            assert not any(each("li", "e.scrollWidth > e.clientWidth"))
            assert min(each("img", "e.decode().then(() => Math.min(e.naturalWidth, e.clientWidth))")) >= 16
            grounds |= set(each("body", "getComputedStyle(e).backgroundColor"))
        assert len(grounds) == 2 and not browser.get_log("browser") and not each("script", "1")

        assert each(".counts b", "e.textContent") == ["1 error", "1 missing", "2 above", "3 ok"]
        names = [
            "d_gone.png",
            "e_broken.png",
            "c_much.png",
            MARKUP,
            "b_little.png",
            r"caf\udce9\n.png",
            "a_same.png",
        ]
        assert each(".names > bdi", "e.textContent") == [f"old/{name}" for name in names]
        assert each(".value b", "e.textContent") == ["12", "7", "2", "1", "0"]
        assert "no such file" in each(".reason", "e.textContent")[0]
        descriptions = each("ol > li", "[...e.querySelectorAll('img')].map(image => image.alt)")
        assert list(map(len, descriptions)) == [1, 1, 3, 3, 3, 3, 2]
        assert all(name in text for name, texts in zip(names, descriptions, strict=True) for text in texts)
