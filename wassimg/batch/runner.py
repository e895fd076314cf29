"""Run pairs on a pool, a bounded number at a time, and hand back their outcomes in order.

Quick pairs travel in blocks, since handing a task to a process takes longer than they do. The size of a block
follows the time that the last one took, and no outcome depends on it.
"""

import os
from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass, replace
from queue import Empty, SimpleQueue

from wassimg.batch.journal import Journal, Key
from wassimg.batch.outcomes import Outcome, Pair, path_of
from wassimg.batch.parcels import Packer, Parcel
from wassimg.batch.pools import WATCH_SECONDS, Pool
from wassimg.batch.worker import Attempt, Task, Wishes, attempt, solve_pair
from wassimg.differences.options import DiffOptions
from wassimg.errors import InputError, Message
from wassimg.options import CompareOptions

MOST_WAITING = 10_000  # finished rows behind a slow one; they are small
BLOCK_SECONDS = 0.05  # that a block should take: far more than handing it over, and too short to notice
BLOCK_PAIRS, BLOCK_BYTES = 128, 1 << 20  # at which a block is full in any case
_WORKER_DIED = Message("dead worker", "the worker died, perhaps for lack of memory", "try fewer --jobs")


@dataclass(eq=False)
class _Job:
    pair: Pair
    parcels: tuple[Parcel, ...] = ()  # held only until it has an outcome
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
        self._flying: dict[Future[Attempt], list[_Job]] = {}
        self._landed: SimpleQueue[Future[Attempt]] = SimpleQueue()
        self._handed_back = deque[_Job]()  # by workers whose blocks were too slow
        self._block_pairs = 1

    def run(self, pairs: Iterable[Pair], largest_block: int = BLOCK_PAIRS) -> Iterator[tuple[Pair, Outcome]]:
        remaining, due = iter(pairs), deque[_Job]()
        try:
            while True:
                while due and (outcome := due[0].outcome):
                    job = due.popleft()
                    yield job.pair, replace(outcome, digests=job.digests)
                has_room = len(self._flying) < self._pool.window() and self._landed.empty()
                if has_room and self._start_block(remaining, due, min(self._block_pairs, largest_block)):
                    continue
                if not self._flying and self._landed.empty():
                    return
                self._land(self._next_landed())
        finally:
            self._pool.abandon(list(self._flying))

    def _start_block(self, remaining: Iterator[Pair], due: deque[_Job], size: int) -> bool:
        """Take up to `size` pairs, and submit those that need a worker. Return whether any was taken."""
        block, parcels, taken, weight = list[_Job](), set[Parcel](), 0, 0
        while taken < size and weight < BLOCK_BYTES:
            if self._handed_back:
                job = self._handed_back.popleft()
            elif len(due) < MOST_WAITING and (pair := next(remaining, None)):
                due.append(job := self._job_for(pair))
            else:
                break
            taken += 1
            if job.outcome is None:
                block.append(job)
                weight += sum(parcel.size for parcel in job.parcels if parcel not in parcels)
                parcels.update(job.parcels)
        if block:
            future = self._submit(block)
            self._flying[future] = block
            future.add_done_callback(self._landed.put)
        return taken > 0

    def _job_for(self, pair: Pair) -> _Job:
        """Read the files. The job has its outcome already if that fails, or if the journal knows it."""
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
                path = path_of(image)
                missing |= path is not None and not os.path.lexists(path)
        if reasons:
            job.parcels, job.outcome = (), Outcome(reasons=tuple(dict.fromkeys(reasons)), missing=missing)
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

    def _submit(self, jobs: list[_Job]) -> Future[Attempt]:
        threads, wants_digest = self._pool.threads, self._journal is not None
        block = [(*job.parcels, Wishes(threads, job.pair.wants_mirror, wants_digest)) for job in jobs]
        return self._pool.submit(attempt, self._task, block, self._options)

    def _next_landed(self) -> Future[Attempt]:
        while True:
            try:
                return self._landed.get(timeout=WATCH_SECONDS)
            except Empty:
                self._pool.watch()

    def _land(self, future: Future[Attempt]) -> None:
        if future not in self._flying:  # it was in flight when a worker died
            return
        if done := self._pool.result(future):
            self._take(self._flying.pop(future), done)
            return
        # Any pair in flight may have killed the worker. Running each alone tells which.
        suspects, self._flying = self._flying, {}
        for earlier, block in suspects.items():
            if earlier.done() and not earlier.cancelled() and not earlier.exception():
                self._take(block, earlier.result())
            else:
                for job in block:
                    self._run_alone(job)

    def _run_alone(self, job: _Job) -> None:
        if done := self._pool.result(self._submit([job])):
            self._finish(job, done.outcomes[0])
        else:
            job.digests = None, None
            self._finish(job, Outcome(reasons=(_WORKER_DIED.about("{} to {}".format(*job.pair.names)),)))

    def _take(self, block: list[_Job], done: Attempt) -> None:
        count = len(done.outcomes)
        for job, outcome in zip(block, done.outcomes, strict=False):
            self._finish(job, outcome)
        self._handed_back += block[count:]
        fitting = count * BLOCK_SECONDS / max(done.seconds, 1e-6)  # a clock may not have ticked
        self._block_pairs = int(max(min(fitting, 2 * self._block_pairs, BLOCK_PAIRS), 1))

    def _finish(self, job: _Job, outcome: Outcome) -> None:
        if self._journal and outcome.result:
            self._journal.add(job.key, outcome)
        job.outcome, job.parcels = outcome, ()
