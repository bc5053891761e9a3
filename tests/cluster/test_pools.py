"""Which pool is opened, and that none leaves anything behind."""

import os
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path
from types import SimpleNamespace

import pytest

from pmuplace.cluster import adaptive, check_request, open_pool, pools
from pmuplace.deadline import Deadline
from pmuplace.errors import InputError, UnavailableError
from tests.cluster.harness import ROOT, wait_until


@pytest.mark.parametrize("workers", [1, None])
def test_short_work_stays_in_process(workers):
    """Ray is neither imported nor started."""
    program = f"""
import sys, psutil
from pmuplace.cluster import open_pool
from pmuplace.deadline import Deadline
with open_pool(5, workers={workers}) as pool:
    (done,) = pool.run(lambda *given: sum(given[:3]), 20, [100], Deadline())
    print(*done, pool.size, pool.peak_size, "ray" in sys.modules, psutil.Process().children())
"""
    printed = subprocess.check_output([sys.executable, "-c", program], text=True)
    assert printed == "125 local 1 1 False []\n"


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ({"workers": 0}, "1 or more"),
        ({"address": "ray://head:10001"}, "no scheme"),
        ({"address": "head"}, "host and port"),
        ({"address": "local"}, "host and port"),
        ({"address": "head:70000"}, "host and port"),
        ({"address": ""}, "host and port"),
    ],
)
def test_a_bad_request_is_refused(options, advice):
    """Before any process starts."""
    with pytest.raises(InputError, match=advice), open_pool(None, **options):
        pass


def test_a_cancelled_deadline_ends_the_wait_for_actors(may_start_ray, family, monkeypatch):
    """Ctrl-C does not have to sit through Ray's start, even with a temp folder too long for Ray."""
    for name, value in family.environment.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(tempfile, "tempdir", "/no/such/folder" * 9)
    deadline = Deadline()
    deadline.cancel()
    with open_pool(None, workers=2, deadline=deadline) as pool:
        assert pool.peak_size == 0
        (relay,) = wait_until(lambda: family.find("pmuplace.cluster.relay"))
        folder = Path(relay.cwd())
    assert not family.living()
    assert not folder.exists()


def test_killing_the_driver_leaves_nothing(may_start_ray, family):
    """After kill -9, with both actors deep in a batch."""
    program = """
from pmuplace.cluster import open_pool
from pmuplace.deadline import Deadline
from tests.cluster import jobs
with open_pool(None, workers=2) as pool:
    for done in pool.run(jobs.nap_for, None, [0, 3600, 3600], Deadline()):
        print("working", flush=True)
"""
    with subprocess.Popen(
        [sys.executable, "-c", program],
        cwd=ROOT,
        env=os.environ | family.environment,
        stdout=subprocess.PIPE,
        text=True,
    ) as driver:
        try:
            assert driver.stdout.readline() == "working\n"
            assert len(family.find("ray::Worker")) == 2
            folder = Path(family.find("pmuplace.cluster.relay")[0].cwd())
        finally:
            driver.kill()
    wait_until(lambda: not family.living())
    assert not folder.exists()


def test_without_ray_long_work_stays_here_and_workers_say_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "ray", None)
    monkeypatch.setattr(adaptive, "MOVE_AFTER_SECONDS", 0)
    monkeypatch.setattr(pools, "count_cores", lambda: 2)
    monkeypatch.setattr(pools, "RayPool", lambda *_: pytest.fail("Ray was started"))
    with open_pool(5) as pool:
        results = pool.run(lambda *_: os.getpid(), None, range(3), Deadline())
        assert [done.value for done in results] == [os.getpid()] * 3
    for options in ({"workers": 2}, {"address": "127.0.0.1:6379", "workers": 1}):
        with pytest.raises(UnavailableError, match=r'pip install "ray>'):
            check_request(options["workers"], options.get("address"))


def test_the_ray_that_a_message_names_is_the_one_that_the_package_requires():
    required = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert pools.RAY_REQUIREMENT in [line.partition(";")[0].strip() for line in required]


def test_windows_is_pointed_to_wsl(monkeypatch):
    monkeypatch.setattr(pools, "os", SimpleNamespace(name="nt"))
    check_request(None, None)
    with pytest.raises(UnavailableError, match="WSL"):
        check_request(2, None)
