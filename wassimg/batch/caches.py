"""A bounded cache, so that an image in many pairs is not read for each of them."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

Value = TypeVar("Value")


class Recent(Generic[Value]):
    """Keeps the values last used, within a number of entries and of bytes, but always those of one pair."""

    def __init__(
        self,
        most_bytes: int,
        size_of: Callable[[Value], int],
        most_entries: int = 64,
        drop: Callable[[Value], None] = lambda _: None,
        spare_bytes: int = 0,
    ) -> None:
        """Any number of entries stay while they have fewer than `spare_bytes` in all."""
        self._spare_bytes = spare_bytes
        self._values: OrderedDict[Hashable, Value] = OrderedDict()
        self._most_bytes, self._most_entries, self._size_of = most_bytes, most_entries, size_of
        self._drop, self._lock, self._bytes = drop, threading.Lock(), 0

    def get(self, key: Hashable, make: Callable[[], Value]) -> Value:
        with self._lock:
            values = self._values
            if key not in values:
                values[key] = make()
                self._bytes += self._size_of(values[key])
            values.move_to_end(key)
            while len(values) > 2 and self._is_overfull():
                self._drop_oldest()
            return values[key]

    def clear(self) -> None:
        with self._lock:
            while self._values:
                self._drop_oldest()

    def _is_overfull(self) -> bool:
        has_too_many = len(self._values) > self._most_entries and self._bytes >= self._spare_bytes
        return has_too_many or self._bytes > self._most_bytes

    def _drop_oldest(self) -> None:
        value = self._values.popitem(last=False)[1]
        self._bytes -= self._size_of(value)
        self._drop(value)
