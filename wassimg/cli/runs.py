"""What `batch`, `diff` and `matrix` share: the pool, the journal, the progress bar and the summary."""

import os
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from wassimg.batch import journal
from wassimg.batch.diffing import diff_pair
from wassimg.batch.nearest import SEARCHES_AT_ONCE, NearestSearch, Query, find_bounds, solve_candidates
from wassimg.batch.outcomes import BatchRow, Outcome, Pair, PairDistance
from wassimg.batch.parcels import Packer
from wassimg.batch.pools import Pool, local_pool
from wassimg.batch.runner import Runner
from wassimg.batch.worker import Task, bound_pair, solve_pair
from wassimg.cli import answers, exits, flags, terminal
from wassimg.cli.messages import MessageLog
from wassimg.differences.options import DiffOptions
from wassimg.errors import InputError
from wassimg.options import CompareOptions
from wassimg.output.files import check_outputs, is_stream
from wassimg.output.text import upper_bound
from wassimg.results import Progress, no_progress

if TYPE_CHECKING:
    from wassimg.batch.drawing import Pictures


def is_own_output(path: str, output: str | None) -> bool:
    """Whether a file in a folder that is being compared is the output of an earlier run."""
    return bool(output and journal.has_journal(path) and os.path.realpath(path) == os.path.realpath(output))


class RunFlags(NamedTuple):
    """The flags that say how pairs are run and where their results go. A command may lack any of them."""

    output: str | None = None
    resume: bool = False
    jobs: int | None = None
    scheduler: str | None = None
    report: str | None = None
    plot: str | None = None
    summary: str | None = None
    fail_above: float | None = None


class Run:
    def __init__(
        self,
        options: CompareOptions | DiffOptions,
        count: int,
        inputs: Iterable[str],
        packer: Packer,
        given: dict[str, Any],
    ) -> None:
        self._options, self._count, self._packer = options, count, packer
        self._flags = RunFlags(**{name: given[name] for name in RunFlags._fields if name in given})
        output, self._threshold = self._flags.output, self._flags.fail_above
        self._resumable = output is not None and not is_stream(output)
        if self._flags.resume and not self._resumable:
            raise InputError("--resume needs the file of the earlier run", "name it with -o FILE")
        beside = f"{output}{journal.SUFFIX}" if self._resumable else None
        pictures = (self._flags.report, (".html", ".htm")), (self._flags.plot, flags.PICTURES)
        check_outputs([(output, ()), (beside, ()), (self._flags.summary, ()), *pictures], inputs)
        self._progress: Progress = no_progress
        self.statuses = Counter[str]()
        self.messages = MessageLog()
        self._resumed, self._start = 0, time.monotonic()
        self._widest_gap: float | None = None  # of the pairs that have bounds
        self._solved: int | None = None  # in a search for the nearest

    def __enter__(self) -> Self:
        """Connect first: a wrong address must not cost the results of an earlier run."""
        with ExitStack() as stack:
            self._pool, record = stack.enter_context(self._new_pool()), None
            if self._resumable and self._flags.output and isinstance(self._options, CompareOptions):
                record = journal.Journal(self._flags.output, self._options, resume=self._flags.resume)
                stack.enter_context(record)
            bar = terminal.progress_bar(f"0 of {self._count:,} pairs", time_left=True)
            self._progress = stack.enter_context(bar)
            task: Task = diff_pair if isinstance(self._options, DiffOptions) else solve_pair
            self._runner = Runner(self._options, self._pool, record, self._packer, task)
            self._stack = stack.pop_all()
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        self._stack.close()
        self.messages.tell_withheld()
        if failure and self._resumable and (self.statuses or self._solved):
            terminal.note("the finished pairs are kept; add --resume to go on from them")

    def outcomes(self, pairs: Iterable[Pair]) -> Iterator[tuple[Pair, Outcome]]:
        """Yield each pair with its outcome, and tell on stderr what there is to tell."""
        for pair, outcome in self._runner.run(pairs):
            self._resumed += outcome.resumed
            yield self._counted(pair, outcome)

    def nearest(self, queries: Sequence[Query], count: int) -> Iterator[tuple[Pair, Outcome]]:
        """Yield for each query the `count` pairs of least distance, and then those that have none."""
        bounder = Runner(self._options, self._pool, None, self._packer, bound_pair)
        self._solved = bounded = 0
        for first in range(0, len(queries), SEARCHES_AT_ONCE):
            searches = [NearestSearch(query, count) for query in queries[first : first + SEARCHES_AT_ONCE]]
            for pair, bound in find_bounds(searches, bounder.run):
                bounded += 1
                self.messages.tell(pair, bound)
                self._progress(bounded / self._count, f"bounding {bounded:,} of {self._count:,} pairs")
            for done, (outcome, left) in enumerate(solve_candidates(searches, self._runner.run), 1):
                self._solved, self._resumed = self._solved + 1, self._resumed + outcome.resumed
                self._progress(done / (done + left), f"solving {done:,} of at most {done + left:,} pairs")
            yield from (self._counted(*finished) for search in searches for finished in search.results())

    def row(self, pair: Pair, outcome: Outcome) -> BatchRow:
        status = outcome.status(self._threshold)
        return BatchRow(
            *pair.names,
            status,
            outcome.result,
            outcome.reasons,
            outcome.notes,
            outcome.digests,
            group=pair.group,
        )

    def _counted(self, pair: Pair, outcome: Outcome) -> tuple[Pair, Outcome]:
        self.statuses[outcome.status(self._threshold)] += 1
        self.messages.tell(pair, outcome)
        if isinstance(found := outcome.result, PairDistance):
            self._widest_gap = max(self._widest_gap or 0.0, found.upper - found.lower)
            if doubt := answers.straddling(found.lower, found.upper, self._threshold):
                self.messages.note(pair, doubt.about("{} to {}".format(*pair.names)))
        return pair, outcome

    def advance(self, count: int) -> None:
        """Move the progress bar. The `count` of all pairs may grow on the way."""
        done, self._count = self.statuses.total(), count
        self._progress(done / count, f"{done:,} of {count:,} pairs")

    def pictures(self, rows: list[BatchRow]) -> Iterator["Pictures"]:
        from wassimg.batch.drawing import draw_rows

        self._progress(0, f"drawing 0 of {len(rows)} pairs")
        drawn = draw_rows(rows, self._options, self._pool, self._packer)
        for done, pictures in enumerate(self._stack.enter_context(closing(drawn)), 1):
            self._progress(done / len(rows), f"drawing {done} of {len(rows)} pairs")
            yield pictures

    def summarise(self, passed_over: str) -> int:
        """Return the exit code."""
        names = {"above": "changed"} if isinstance(self._options, DiffOptions) else {}
        counts = ", ".join(f"{count:,} {names.get(key, key)}" for key, count in self.statuses.most_common())
        resumed = f" ({self._resumed:,} from the earlier run)" if self._resumed else ""
        pairs = "1 pair" if self._count == 1 else f"{self._count:,} pairs"
        if self._solved is not None:
            pairs += f", of which {self._solved:,} needed a solve,"
        gap = "" if self._widest_gap is None else f"; bounds at most {upper_bound(self._widest_gap)} apart"
        terminal.say(
            f"{pairs} in {time.monotonic() - self._start:.1f} s{resumed}: {counts}{gap}{passed_over}"
        )
        return exits.code_for(self.statuses)

    def _new_pool(self) -> Pool:
        if self._flags.scheduler is None:
            return local_pool(self._flags.jobs, self._count)
        from wassimg.batch.cluster import ClusterPool

        return ClusterPool(self._flags.scheduler, self._flags.jobs, terminal.note)
