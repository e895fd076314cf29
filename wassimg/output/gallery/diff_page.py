"""The report of `diff`."""

import hashlib
from base64 import b64encode
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from wassimg.differences.options import RunOptions
from wassimg.output.diff_rows import absent_side
from wassimg.output.gallery.page import MOST_PICTURED, MOST_PICTURED_FAILURES, Report
from wassimg.results import place_of


class DiffGallery(Report):
    """The report of `diff`."""

    _measure, _page_template, _entry_template = "score", "diff.html", "diff_pair.html"

    def __init__(self, path: str, options: RunOptions) -> None:
        super().__init__(path)
        self._options = options
        self._templates.filters |= {"place": place_of, "absent": absent_side}

    @cached_property
    def _changed(self) -> list[int]:
        """The changed rows, worst first. Scores alone do not tell them, since thresholds may differ."""
        return [index for index in self._largest_first if self._row(index).status == "above"]

    def _pictured(self) -> list[int]:
        return [*self._changed[:MOST_PICTURED], *self._failed[:MOST_PICTURED_FAILURES]]

    def _sections(self) -> dict[str, list[int]]:
        changed = set(self._changed)
        unchanged = [index for index in self._largest_first if index not in changed]
        return {"changed": self._changed, "failed": self._failed, "unchanged": unchanged}

    def _settings(self, pictures: Iterable[object]) -> dict[str, Any]:
        script = self._templates.get_template("diff.js").render()
        listed = sorted([*self._changed, *self._failed])
        return {
            "options": self._options,
            "index": ((index, self._row(index)) for index in listed),
            "script": script,
            "script_hash": b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        }
