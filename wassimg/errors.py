"""What the library raises, warns and notes. A message is a record until it is shown."""

from typing import NamedTuple, Self


class Message(NamedTuple):
    """A note or an error, which `str` words as "subject: cause; remedy". Code never reads that text."""

    kind: str  # the same for all messages that differ only in their files and numbers
    cause: str
    remedy: str = ""
    subject: str = ""  # the file or the pair
    option: str = ""  # a remedy by an option of reading, which a command without such options leaves out
    names: tuple[str, ...] = ()  # of files or units, which the cause mentions as {0}, {1} and so on
    tally: int | None = None  # a number that starts the cause, and may differ from frame to frame

    def __str__(self) -> str:
        cause = self.cause.format(*self.names) if self.names else self.cause
        cause = cause if self.tally is None else f"{self.tally:,} {cause}"
        return _joined(": ", self.subject, _joined("; ", cause, self.advice))

    @property
    def advice(self) -> str:
        return _joined(", or ", self.remedy, self.option)

    def about(self, subject: str) -> "Message":
        return self._replace(subject=_joined(": ", subject, self.subject))


Messages = tuple[Message, ...]


class InputError(ValueError):
    """A file, array or option cannot be used. The message names it, the cause and the remedy."""

    def __init__(
        self, cause: object = "", remedy: str = "", subject: str = "", option: str = "", kind: str = "error"
    ) -> None:
        self.message = Message(kind, str(cause), remedy, subject, option)
        super().__init__(str(self.message))

    @classmethod
    def of(cls, message: Message) -> Self:
        return cls(message.cause, message.remedy, message.subject, message.option, message.kind)


class AccuracyWarning(UserWarning):
    """A solve ended short of the requested accuracy. Its bounds still hold."""


def _joined(separator: str, *parts: str) -> str:
    return separator.join(filter(None, parts))
