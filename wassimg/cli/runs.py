"""What `batch` and `matrix` share: the pool, the journal, the progress bar and the closing summary."""

import os
import time
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Any, Self

from wassimg.batch import journal
from wassimg.batch.outcomes import Outcome, Pair
from wassimg.batch.pools import Pool, local_pool
from wassimg.batch.runner import Runner
from wassimg.cli import answers, exits, terminal
from wassimg.errors import InputError
from wassimg.options import CompareOptions
from wassimg.output.files import check_outputs, is_stream
from wassimg.output.tables import BatchRow
from wassimg.output.text import upper_bound
from wassimg.results import Progress, no_progress

if TYPE_CHECKING:
    from wassimg.output.gallery.pictures import PairPictures

REMEMBERED_MESSAGES = 10_000  # so that a file in many pairs is mentioned once


def is_own_output(path: str, output: str | None) -> bool:
    """The output of an earlier run may lie in a folder that is being compared."""
    return bool(output and journal.has_journal(path) and os.path.realpath(path) == os.path.realpath(output))


class Run:
    def __init__(
        self, options: CompareOptions, count: int, inputs: Iterable[str], given: dict[str, Any]
    ) -> None:
        self._options, self._count, self._given = options, count, given
        output = given["output"]
        self._resumable = output is not None and not is_stream(output)
        if given["resume"] and not self._resumable:
            raise InputError("--resume needs the file of the earlier run; name it with -o FILE")
        beside = output + journal.SUFFIX if self._resumable else None
        check_outputs([(output, ()), (beside, ()), (given.get("report"), (".html", ".htm"))], inputs)
        self._progress: Progress = no_progress
        self._statuses = Counter[str]()
        self._said: set[str] = set()
        self._resumed, self._widest_gap, self._start = 0, 0.0, time.monotonic()

    def __enter__(self) -> Self:
        """Connect first: a wrong address must not cost the results of an earlier run."""
        given = self._given
        with ExitStack() as stack:
            self._pool, record = stack.enter_context(self._new_pool()), None
            if self._resumable:
                record = stack.enter_context(
                    journal.Journal(given["output"], self._options, resume=given["resume"])
                )
            self._runner, self._stack = Runner(self._options, self._pool, record), stack.pop_all()
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self._stack.close()
        if failure and self._resumable and self._statuses:
            terminal.note("the finished pairs are kept; add --resume to go on from them")

    def outcomes(self, pairs: Iterable[Pair]) -> Iterator[tuple[Pair, Outcome, str]]:
        """Yield each pair with its outcome and status, and tell on stderr what there is to tell."""
        bar = terminal.progress_bar(f"0 of {self._count:,} pairs", time_left=True)
        self._progress = self._stack.enter_context(bar)
        threshold = self._given.get("fail_above")
        for done, (pair, outcome) in enumerate(self._runner.run(pairs), 1):
            status = outcome.status(threshold)
            self._statuses[status] += 1
            self._resumed += outcome.resumed
            lines = [f"error: {reason}" for reason in outcome.reasons] + [
                f"note: {text}" for text in outcome.notes
            ]
            if found := outcome.record:
                self._widest_gap = max(self._widest_gap, found["upper"] - found["lower"])
                if doubt := answers.straddling(found["lower"], found["upper"], threshold):
                    lines.append("note: {} to {}: {}".format(*pair.names, doubt))
            self._say_once(lines)
            yield pair, outcome, status
            self._progress(done / self._count, f"{done:,} of {self._count:,} pairs")

    def pictures(self, rows: list[BatchRow]) -> Iterator["PairPictures"]:
        from wassimg.batch.drawing import draw_rows

        drawn = draw_rows(rows, self._options, self._pool, self._runner.packer)
        for done, pictures in enumerate(self._stack.enter_context(closing(drawn)), 1):
            self._progress(done / len(rows), f"drawing {done} of {len(rows)} pairs")
            yield pictures

    def summarise(self, passed_over: str) -> int:
        """Return the exit code."""
        counts = ", ".join(f"{count:,} {status}" for status, count in self._statuses.most_common())
        resumed = f" ({self._resumed:,} from the earlier run)" if self._resumed else ""
        pairs = "1 pair" if self._count == 1 else f"{self._count:,} pairs"
        terminal.say(
            f"{pairs} in {time.monotonic() - self._start:.1f} s{resumed}: {counts}; "
            f"bounds at most {upper_bound(self._widest_gap)} apart{passed_over}"
        )
        return exits.code_for(self._statuses)

    def _new_pool(self) -> Pool:
        if self._given["scheduler"] is None:
            return local_pool(self._given["jobs"], self._count)
        from wassimg.batch.cluster import ClusterPool

        return ClusterPool(self._given["scheduler"], self._given["jobs"], terminal.note)

    def _say_once(self, lines: list[str]) -> None:
        if len(self._said) > REMEMBERED_MESSAGES:
            self._said.clear()
        for line in lines:
            if line not in self._said:
                self._said.add(line)
                terminal.say(line)
