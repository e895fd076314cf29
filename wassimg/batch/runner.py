"""Run pairs on a pool, a bounded number at a time, and hand back their outcomes in order."""

import os
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass, replace
from queue import Empty, SimpleQueue

from wassimg.batch.journal import Journal, Key
from wassimg.batch.outcomes import Outcome, Pair, StackFrame
from wassimg.batch.parcels import Packer, Parcel
from wassimg.batch.pools import WATCH_SECONDS, Pool
from wassimg.batch.worker import Task, Wishes, attempt, solve_pair
from wassimg.differences.options import DiffOptions
from wassimg.errors import InputError, Message
from wassimg.options import CompareOptions

MOST_WAITING = 10_000  # finished rows behind a slow one; they are small
_WORKER_DIED = Message("dead worker", "the worker died, perhaps for lack of memory", "try fewer --jobs")


@dataclass(eq=False)
class _Job:
    pair: Pair
    parcels: tuple[Parcel, ...] = ()  # held only while in flight
    digests: tuple[str | None, ...] = ()
    outcome: Outcome | None = None

    @property
    def key(self) -> Key:
        return *self.pair.names, self.digests[0] or "", self.digests[1] or ""


class Runner:
    def __init__(
        self,
        options: CompareOptions | DiffOptions,
        pool: Pool,
        journal: Journal | None = None,
        packer: Packer | None = None,
        task: Task = solve_pair,
    ) -> None:
        """`task` is one of those in `worker`, and suits the options."""
        self._options, self._pool, self._journal, self._task = options, pool, journal, task
        self._packer = packer or Packer(options if isinstance(options, CompareOptions) else None)
        self._flying: dict[Future[Outcome], _Job] = {}
        self._landed: SimpleQueue[Future[Outcome]] = SimpleQueue()

    def run(self, pairs: Iterable[Pair]) -> Iterator[tuple[Pair, Outcome]]:
        remaining, due = iter(pairs), deque[_Job]()
        try:
            while True:
                while due and (outcome := due[0].outcome):
                    job = due.popleft()
                    yield job.pair, replace(outcome, digests=job.digests)
                has_room = len(self._flying) < self._pool.window() and len(due) < MOST_WAITING
                if has_room and self._landed.empty() and (pair := next(remaining, None)):
                    due.append(self._start(pair))
                elif self._flying or not self._landed.empty():
                    self._land(self._next_landed())
                else:
                    return
        finally:
            self._pool.abandon(list(self._flying))

    def _start(self, pair: Pair) -> _Job:
        if pair.refusal:
            return _Job(pair, digests=(None, None), outcome=Outcome(reasons=(pair.refusal,)))
        if resumed := self._resume(pair):
            return resumed
        job, reasons, missing = _Job(pair), [], False
        for side, image in enumerate((pair.source, pair.target)):
            try:
                job.parcels += (self._packer.pack(image, side),)
                job.digests += (self._packer.digest(image, side),)
            except InputError as error:
                job.digests += (None,)
                reasons.append(error.message)
                path = image.stack if isinstance(image, StackFrame) else image
                missing |= isinstance(path, str) and not os.path.lexists(path)
        if reasons:
            return replace(
                job, parcels=(), outcome=Outcome(reasons=tuple(dict.fromkeys(reasons)), missing=missing)
            )
        future = self._submit(job)
        self._flying[future] = job
        future.add_done_callback(self._landed.put)
        return job

    def _resume(self, pair: Pair) -> _Job | None:
        if not self._journal:
            return None
        try:
            job = _Job(pair, digests=tuple(map(self._packer.digest, (pair.source, pair.target), (0, 1))))
            job.outcome = self._journal.find(job.key, pair, self._packer)
        except InputError:  # solving it again tells why
            return None
        return job if job.outcome else None

    def _submit(self, job: _Job) -> Future[Outcome]:
        wishes = Wishes(self._pool.threads, job.pair.wants_mirror, self._journal is not None)
        return self._pool.submit(attempt, self._task, *job.parcels, self._options, wishes)

    def _next_landed(self) -> Future[Outcome]:
        while True:
            try:
                return self._landed.get(timeout=WATCH_SECONDS)
            except Empty:
                self._pool.watch()

    def _land(self, future: Future[Outcome]) -> None:
        if future not in self._flying:  # it was in flight when a worker died
            return
        if outcome := self._pool.result(future):
            self._finish(self._flying.pop(future), outcome)
            return
        # Any pair in flight may have killed the worker. Running each alone tells which.
        suspects, self._flying = self._flying, {}
        for earlier, job in suspects.items():
            finished = earlier.done() and not earlier.cancelled() and not earlier.exception()
            reason = _WORKER_DIED.about("{} to {}".format(*job.pair.names))
            outcome = self._pool.result(earlier if finished else self._submit(job))
            if outcome is None:
                job.digests = None, None
            self._finish(job, outcome or Outcome(reasons=(reason,)))

    def _finish(self, job: _Job, outcome: Outcome) -> None:
        if self._journal and outcome.result:
            self._journal.add(job.key, outcome)
        job.outcome, job.parcels = outcome, ()
