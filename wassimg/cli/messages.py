"""The errors and notes of many pairs on stderr, without repeats and without a flood."""

from collections import Counter
from collections.abc import Iterable

from wassimg.batch.outcomes import Outcome, Pair, StackFrame, path_of
from wassimg.batch.worker import FLOOR_NOTE
from wassimg.cli import terminal
from wassimg.errors import Message

REMEMBERED = 10_000  # messages, so that a file in many pairs is mentioned once
MOST_ALIKE = 3  # notes on a terminal that differ only in their files and numbers


class MessageLog:
    def __init__(self) -> None:
        self._said: set[Message] = set()
        self._kinds = Counter[str]()
        self._explained: set[tuple[str, str]] = set()

    def tell_instead(self, error: Message, pairs: Iterable[tuple[str, str]]) -> None:
        """Print one error in place of those that the pairs of these files will have."""
        terminal.say(f"error: {error}")
        self._explained.update(pairs)

    def tell(self, pair: Pair, outcome: Outcome) -> None:
        is_explained = outcome.missing and (path_of(pair.source), path_of(pair.target)) in self._explained
        for reason in () if is_explained else outcome.reasons:
            if self._is_new(reason):
                terminal.say(f"error: {reason}")
        for note in outcome.notes:
            self.note(pair, note)

    def note(self, pair: Pair, note: Message) -> None:
        """Print a note, unless it was printed for this image or for another frame of its stack."""
        stacks = {
            one.name: str(path_of(one)) for one in (pair.source, pair.target) if isinstance(one, StackFrame)
        }
        shared = note._replace(names=tuple(stacks.get(name, name) for name in note.names))
        if note.subject in stacks:
            shared = shared._replace(subject=stacks[note.subject], tally=None)
        if not self._is_new(shared):
            return
        self._kinds[note.kind] += terminal.is_watched()  # a log keeps them all
        if self._kinds[note.kind] <= MOST_ALIKE:
            terminal.note(note)

    def tell_withheld(self) -> None:
        if count := sum(max(alike - MOST_ALIKE, 0) for alike in self._kinds.values()):
            terminal.note(f"{count:,} more like the notes above; add 2>FILE to keep them all")

    def _is_new(self, message: Message) -> bool:
        if message in self._said:
            return False
        if len(self._said) > REMEMBERED:
            self._said &= {FLOOR_NOTE}  # which is about the whole run
        self._said.add(message)
        return True
