"""Moves and edits, on made pages whose truth is known."""

import pickle
from itertools import product

import numpy as np
import pytest
import screens
from PIL import Image, ImageDraw
from screens import ROW, WIDTH, lettering

import wassimg


def table(seed=0, count=10, style="plain"):
    random = np.random.default_rng(seed)
    return [screens.block(random, style) for _ in range(count)]


def pages(old, new, style="plain", height=None):
    return screens.page(old, style, height)[0], screens.page(new, style, height)[0]


def kinds(result):
    return [(one.kind, one.dx, one.dy) if one.kind == "moved" else one.kind for one in result.changes]


def meets(box, x, y, width, height):
    return box.x < x + width and x < box.x + box.width and box.y < y + height and y < box.y + box.height


def edited(random, block):
    """Return the block with one small edit, and the columns in which that lies."""
    if not isinstance(block, tuple):
        spotted, left = block.copy(), random.integers(5, 190)
        spotted[20:24, left : left + 4] = 255 * (block[22, left] < 128)
        return spotted, (20 + left, 4)
    name, price = block
    prices = price[1:], price.replace("$1", "$6"), price.replace("$1", "$4")
    return (name, prices[random.integers(3)]), (270, 40)


def rearranged(random, style):
    """Return old blocks, new blocks, and the place in each list of a block that both have."""
    old = [screens.block(random, style) for _ in range(12)]
    order = list(range(len(old)))
    kept = order[random.integers(8)]
    for action in random.choice(["insert", "delete", "move", "space"], random.integers(1, 3)):
        if action in ("delete", "move"):
            taken = order.pop(random.choice([place for place, one in enumerate(order) if one != kept]))
        if action != "delete":
            order.insert(random.integers(len(order)), taken if action == "move" else action)
    made = {"insert": screens.block(random, style), "space": int(random.integers(1, 30))}
    return old, [made[one] if isinstance(one, str) else old[one] for one in order], kept, order.index(kept)


LOST_SIGN_BESIDE_A_NEW_ROW = [("repeated", seed) for seed in (106, 156, 468)]


@pytest.mark.parametrize(("style", "seed"), [*product(screens.STYLES, range(6)), *LOST_SIGN_BESIDE_A_NEW_ROW])
def test_a_move_never_hides_an_edit(style, seed):
    random = np.random.default_rng([seed, screens.STYLES.index(style)])
    old, new, source, target = rearranged(random, style)
    new[target], (x, width) = edited(random, new[target])
    height = 480 if seed % 2 and style != "photographs" else None
    (before, old_tops), (after, new_tops) = (screens.page(blocks, style, height) for blocks in (old, new))
    tall = new_tops[target + 1] - new_tops[target]
    # Of equal rows, any may be taken for the one that has lost something.
    sources = [top for top, one in zip(old_tops, old, strict=False) if np.array_equal(one, old[source])]
    for shift in (None, 500):
        result = wassimg.diff(before, after, max_shift=shift)
        assert result.changed
        assert any(
            meets(edit, x, top, width, tall)
            for edit in result.changes
            for top in (sources if edit.kind == "removed" else [new_tops[target]])
            if edit.is_edit
        ), str(result)


@pytest.mark.parametrize("style", screens.STYLES)
@pytest.mark.parametrize("height", [None, 300])
def test_blank_space_is_no_edit_and_is_forgiven_up_to_the_shift(style, height):
    rows = table(1, style=style)
    pair = pages(rows, [*rows[:3], 9, *rows[3:]], style, height)
    result = wassimg.diff(*pair, max_shift=8)
    assert result.changed and set(kinds(result)) - {"cropped"} == {("moved", 0, 9)}
    assert not wassimg.diff(*pair, max_shift=9).changed and not wassimg.diff(*pair[::-1], max_shift=9).changed


@pytest.mark.parametrize("style", ["plain", "striped", "gradient"])
def test_a_new_row_and_a_wrong_digit_below_it_are_two_edits(style):
    rows = table()
    new = [*rows[:2], ("A new row", "$3.00"), *rows[2:]]
    new[8] = new[8][0], new[8][1].replace("$1", "$6")
    pair = pages(rows, new, style)
    result = wassimg.diff(*pair)
    assert kinds(result) == ["added", "changed", ("moved", 0, ROW)]
    row, digit, _ = result.changes
    assert 40 + 2 * ROW <= row.y < row.y + row.height <= 40 + 3 * ROW and row.width > 300
    assert meets(digit, 285, 40 + 8 * ROW, 20, ROW) and digit.width < 30 and digit.dy == ROW
    assert kinds(wassimg.diff(*pair[::-1])) == ["removed", "changed", ("moved", 0, -ROW)]
    assert all(one.height < ROW for one in wassimg.diff(*pair, max_shift=ROW).regions)


def test_a_copy_is_added_and_what_leaves_its_place_has_moved():
    word, copy = (lettering("Quarterly report", shape=(140, 300), at=at) for at in ((20, 20), (90, 80)))
    assert kinds(wassimg.diff(word, np.minimum(word, copy), max_shift=99)) == ["added"]
    assert kinds(wassimg.diff(word, copy)) == [("moved", 70, 60)]


def test_one_column_can_move_alone():
    rows = table()
    left, right = pages(rows, [*rows[:2], ("A new row", "$3.00"), *rows[2:]], height=400)
    other = screens.page(table(5), "plain", 400)[0]
    result = wassimg.diff(np.hstack([other, left]), np.hstack([other, right]))
    assert kinds(result) == ["added", ("moved", 0, ROW)] and min(one.x for one in result.changes) >= WIDTH


@pytest.mark.parametrize("size", [14, 24, 42])
def test_digits_that_change_places_have_not_moved(size):
    pair = (lettering(words, size, (100, 400)) for words in ("Total 1,270.00", "Total 1,720.00"))
    assert kinds(wassimg.diff(*pair, max_shift=50)) == ["changed"]


def test_a_sign_that_the_rest_closes_up_on_is_removed():
    old = lettering("-8,795.11 euros")
    new = np.full_like(old, 255)
    new[:, 20:-4] = old[:, 24:]
    assert kinds(wassimg.diff(old, new, max_shift=9)) == ["removed", ("moved", -4, 0)]


def test_a_rule_that_grows_thicker_is_no_blank_space():
    old = screens.page(table(), "plain")[0].copy()
    old[123] = 0
    new = np.insert(old, [123] * 3, old[123], axis=0)
    assert kinds(wassimg.diff(old, new, max_shift=9)) == ["added", ("moved", 0, 3)]


def test_a_banner_at_the_very_top_is_added_but_a_photograph_is_cropped():
    old = screens.page(table(), "plain", 300)[0][30:]
    banner = np.repeat(lettering("Closed today", shape=(30, WIDTH), at=(20, 8))[..., None], 3, axis=2)
    assert kinds(wassimg.diff(old, np.vstack([banner, old[:-30]]), max_shift=30))[0] == "added"
    photograph = screens.photograph(np.random.default_rng(0), (110, 110))
    pair = photograph[:100, 3:103], photograph[5:105, :100]
    assert set(kinds(wassimg.diff(*pair))) == {("moved", 3, -5), "cropped"}
    assert wassimg.diff(*pair, max_shift=5, threshold=0).score == 0


def test_blank_lines_at_the_end_are_forgiven_up_to_the_shift():
    old = screens.page(table(), "plain")[0]
    taller = np.pad(old, ((0, 3), (0, 2), (0, 0)), "edge")
    assert [wassimg.diff(old, taller, max_shift=shift).score for shift in (None, 2, 3)] == [1, 1, 0]
    assert kinds(wassimg.diff(taller, old, max_shift=2)) == ["removed"]
    taller[-2, 100:200] = 0
    assert kinds(wassimg.diff(old, taller, max_shift=3)) == ["added"]


def test_plain_bars_vote_for_their_move():
    old = np.full((400, 300), 255, np.uint8)
    for count, top in enumerate(range(10, 380, 38)):
        old[top : top + 12, 20 : 120 + 25 * (count % 4)] = 30
    assert kinds(wassimg.diff(old, np.insert(old, [150] * 30, 255, axis=0))) == [("moved", 0, 30)]


def test_text_that_was_drawn_anew_between_pixels_has_moved():
    def drawn(x, y):
        image = Image.new("L", (1600, 600), 255)
        for line, (name, _) in enumerate(table(count=3)):
            ImageDraw.Draw(image).text((x, y + 100 * line), name, 20, screens.FONT.font_variant(size=56))
        return image.reduce(4)

    assert kinds(wassimg.diff(drawn(80, 80), drawn(80 + 17, 80 + 52))) == [("moved", 4, 13)]


def test_what_is_ignored_stays_so_where_it_moves():
    rows = table()
    pair = pages(rows, [20, *rows[:4], (rows[4][0], "12:45"), *rows[5:]])
    assert wassimg.diff(*pair, max_shift=20).changed
    assert not wassimg.diff(*pair, max_shift=20, ignore=[(260, 40 + 4 * ROW, 90, ROW)]).changed


def test_moves_are_found_between_encodings_and_on_transparency():
    rows = table()
    old, new = pages(rows, [*rows[:3], 9, *rows[3:]])
    clear = [np.dstack([0 * page, 255 - page[..., 0]]) for page in (old, new)]
    opaque = np.dstack([new, np.full(new.shape[:2], 255, np.uint8)])
    for pair in ((old, new.astype(np.uint16) * 257), (old / 255, opaque), (old, opaque), clear):
        assert kinds(wassimg.diff(*pair)) == [("moved", 0, 9)]
        assert wassimg.diff(*pair, max_shift=9, threshold=0).score == 0


@pytest.mark.parametrize(
    "shapes", [((1, 1), (1, 2)), ((1, 90), (90, 1)), ((40, 3), (44, 2)), ((70, 70),) * 2]
)
def test_unrelated_pictures_of_any_shape_have_only_edits(shapes):
    random = np.random.default_rng(0)
    for shift in (None, 2):
        result = wassimg.diff(*(random.random(shape).round() for shape in shapes), max_shift=shift)
        assert all(one.is_edit and one.width * one.height for one in result.changes)
        assert result.changed == bool(result.changes)


def test_a_result_reads_as_lines_and_a_released_pickle_has_no_changes():
    result = wassimg.diff(np.zeros((40, 60)), np.zeros((50, 60)))
    assert str(result) == "old and new differ: score 1\n  added   x 0, y 40, 60x10 pixels: score 1"
    del vars(result)["changes"]
    assert pickle.loads(pickle.dumps(result)).changes == ()
