import os

import pytest

from wassimg.system import cores

V1 = "4:memory:/other\n3:cpuset:/other\n2:cpu,cpuacct:/docker/abc\n0::/\n"


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/\n", {"cpu.max": "150000 100000\n"}, 2),
        ("0::/\n", {"cpu.max": "10000 100000\n"}, 1),
        ("0::/\n", {"cpu.max": "max 100000\n"}, None),
        ("0::/\n", {"cpu.max": ""}, None),
        ("0::/jobs/7\n", {"jobs/cpu.max": "3000 1000\n", "jobs/7/cpu.max": "8000 1000\n"}, 3),
        ("0::/jobs/7\n", {"jobs/cpu.max": "max 1000\n", "jobs/7/cpu.max": "8000 1000\n"}, 8),
        ("0::/jobs/7\n", {"jobs/8/cpu.max": "1000 1000\n"}, None),
        (V1, {"cpu/cpu.cfs_quota_us": "400000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 4),
        (V1, {"cpu/docker/cpu.cfs_quota_us": "2000\n", "cpu/docker/cpu.cfs_period_us": "1000\n"}, 2),
        (V1, {"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, None),
        (None, {}, None),
    ],
)
def test_the_tightest_quota_counts(tmp_path, membership, files, expected):
    for name, text in (files | ({"membership": membership} if membership else {})).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert cores.quota_in_cores(str(tmp_path / "membership"), str(tmp_path)) == expected


@pytest.mark.parametrize(("quota", "expected"), [(None, 8), (2, 2), (64, 8)])
def test_both_the_quota_and_the_affinity_limit_the_cores(monkeypatch, quota, expected):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(8)), raising=False)
    monkeypatch.setattr(cores, "quota_in_cores", lambda: quota)
    assert cores.usable_cores() == expected
