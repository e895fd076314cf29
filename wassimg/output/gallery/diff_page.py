"""The report of `diff`."""

from collections.abc import Iterable
from typing import Any

from wassimg.differences.options import DiffOptions
from wassimg.output.diff_rows import region_line
from wassimg.output.gallery.page import MOST_PICTURED, MOST_PICTURED_FAILURES, Report


class DiffGallery(Report):
    """The report of `diff`."""

    _measure, _page_template, _entry_template = "score", "diff.html", "diff_pair.html"

    def __init__(self, path: str, options: DiffOptions) -> None:
        super().__init__(path)
        self._options = options
        self._templates.filters["place"] = region_line

    def _pictured(self) -> list[int]:
        return [*self._sections()["changed"][:MOST_PICTURED], *self._failed[:MOST_PICTURED_FAILURES]]

    def _sections(self) -> dict[str, list[int]]:
        ranked, changed = self._largest_first, self._statuses["above"]
        return {"changed": ranked[:changed], "failed": self._failed, "unchanged": ranked[changed:]}

    def _settings(self, pictures: Iterable[object]) -> dict[str, Any]:
        return {"options": self._options}
