"""How many cores this process can keep busy. loky knows too, but a single solve must not wait for it."""

import math
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache


def usable_cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(allowed, quota_in_cores() or allowed)


@cache
def quota_in_cores(membership: str = "/proc/self/cgroup", mount: str = "/sys/fs/cgroup") -> int | None:
    """Return the tightest CPU quota, rounded up, that a container, a service or a scheduler has set."""
    quotas = []
    for folder, names in _quota_files(membership, mount):
        with suppress(OSError, ValueError):  # no such group here, or "max"
            quota, period = map(int, " ".join(_text(f"{folder}/{name}") for name in names).split())
            if quota > 0 and period > 0:
                quotas.append(math.ceil(quota / period))
    return min(quotas, default=None)


def _quota_files(membership: str, mount: str) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Yield the quota files of our control group and of all above it, since a container may hide some."""
    names: tuple[str, ...]
    with suppress(OSError, ValueError):
        for line in _text(membership).splitlines():
            _, controllers, group = line.split(":", 2)
            if not controllers:  # cgroup v2
                top, names = mount, ("cpu.max",)
            elif "cpu" in controllers.split(","):
                top, names = f"{mount}/cpu", ("cpu.cfs_quota_us", "cpu.cfs_period_us")
            else:
                continue
            parts = group.rstrip("/").split("/")
            for depth in range(len(parts)):
                yield top + "/".join(parts[: depth + 1]), names


def _text(path: str) -> str:
    with open(path, "rb") as stream:
        return os.fsdecode(stream.read())
