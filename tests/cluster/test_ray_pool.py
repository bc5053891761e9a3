"""The pool's contract, on one local Ray with two actors."""

import itertools
import os
import signal
import threading
from typing import NamedTuple

import numpy as np
import psutil
import pytest

from pmuplace.cluster import open_pool
from pmuplace.deadline import Deadline
from pmuplace.errors import InfeasibleError
from pmuplace.solver.pool import ClusterLostError
from tests.cluster import jobs
from tests.cluster.harness import Family, wait_until


class Local(NamedTuple):
    pool: object
    family: Family
    notices: list
    size_on_entering: int
    was_left_alone: bool


def read_only(length):
    array = np.ones(length, dtype=np.int64)
    array.flags.writeable = False
    return array


def read_process_state():
    return dict(os.environ), signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)


def values(results):
    return [done.value for done in results]


@pytest.fixture(scope="module")
def local(may_start_ray):
    family, notices = Family(), []
    # A private Ray must not heed RAY_ADDRESS, nor hand the database's password to its actors.
    strays = {"RAY_ADDRESS": "not an address", "NEO4J_PASSWORD": "secret"}
    with pytest.MonkeyPatch.context() as patch:
        for name, value in (family.environment | strays).items():
            patch.setenv(name, value)
        before = read_process_state()
        with open_pool(
            read_only(100_000), workers=2, warm_up=jobs.count_warm_up, notify=notices.append
        ) as pool:
            was_left_alone = read_process_state() == before
            patch.undo()
            yield Local(pool, family, notices, pool.size, was_left_alone)


@pytest.fixture
def pool(local):
    wait_until(lambda: local.pool.size == 2)
    return local.pool


def test_actors_are_ready_on_entering(local):
    """Both actors have warmed up, once each, before the first batch."""
    assert local.size_on_entering == local.pool.peak_size == 2
    seen = values(local.pool.run(jobs.read_environment, None, range(4), Deadline()))
    assert {environment["WARM_UPS"] for environment in seen} == {"1"}


def test_the_callers_process_is_left_alone(local):
    """Starting Ray changes neither the environment nor the signal handlers."""
    assert local.was_left_alone


def test_local_ray_is_private(local, pool):
    """It listens on loopback only, under a token, and never sees the database's password."""
    sockets = [each for process in local.family.living() for each in process.net_connections()]
    hosts = {each.laddr.ip for each in sockets if each.status == psutil.CONN_LISTEN}
    assert hosts and hosts <= {"127.0.0.1", "::ffff:127.0.0.1", "::1"}
    (environment,) = values(pool.run(jobs.read_environment, None, [0], Deadline()))
    assert environment["RAY_AUTH_MODE"] == "token"
    assert len(environment["RAY_AUTH_TOKEN"]) == 64
    assert "NEO4J_PASSWORD" not in environment


def test_results_come_in_batch_order(pool):
    """Even though the later batches finish first."""
    naps = [0.3, 0.02, 0.01, 0.0]
    results = list(pool.run(jobs.nap_for, None, naps, Deadline()))
    assert results == [(nap, "local") for nap in naps]


def test_no_batches_give_no_results(pool):
    """An empty run ends."""
    assert list(pool.run(jobs.add, 1, [], Deadline())) == []


def test_runs_can_interleave(pool):
    """Each of two open iterators gets the results of its own shared value."""
    first = pool.run(jobs.add, 100, range(20), Deadline())
    second = pool.run(jobs.add, 200, range(20), Deadline())
    pairs = [(a.value, b.value) for a, b in zip(first, second, strict=True)]
    assert pairs == [(100 + i, 200 + i) for i in range(20)]


def test_arrays_are_writable_on_actors(pool):
    """Numba would compile a second signature for read-only ones, which Ray gives by default."""
    batches = [read_only(3), read_only(50_000)]
    sums = values(pool.run(jobs.overwrite, read_only(400_000), batches, Deadline()))
    assert sums == [500_003, 550_000]


def test_shared_reaches_each_actor_once(pool, tmp_path):
    """It can be megabytes, so it must not travel with every batch."""
    log = tmp_path / "unpickled"
    workers = set(values(pool.run(jobs.find_process, jobs.Tracer(log), range(20), Deadline())))
    assert len(workers) == 2
    assert sorted(map(int, log.read_text().split())) == sorted(workers)


def test_endless_batches_are_read_lazily(pool):
    """A slow first batch lets others go ahead, but only so far."""
    drawn = itertools.count()
    naps = (0.0 if next(drawn) else 2.0 for _ in itertools.count())
    assert next(pool.run(jobs.nap_for, None, naps, Deadline())).value == 2.0
    assert 4 < next(drawn) <= 2 * 256 + 1


def test_an_exception_arrives_as_itself(pool):
    """With its type, message and fields, and after the results before it."""
    results = pool.run(jobs.refuse, 2, range(9), Deadline())
    assert values(itertools.islice(results, 2)) == [0, 1]
    with pytest.raises(InfeasibleError) as raised:
        next(results)
    assert type(raised.value) is InfeasibleError
    assert (str(raised.value), raised.value.buses) == ("Bus 8 cannot be observed.", ("8",))


def test_an_unpicklable_exception_arrives_as_text(pool):
    """It is not mistaken for a dead actor."""
    with pytest.raises(RuntimeError, match="held a lambda"):
        list(pool.run(jobs.raise_unpicklable, None, [0], Deadline()))


def test_nothing_begins_after_the_deadline(pool, tmp_path):
    """Running batches see the time limit and return; waiting ones never start."""
    assert list(pool.run(jobs.wait_for_deadline, tmp_path, [9], Deadline(0))) == []
    results = values(pool.run(jobs.wait_for_deadline, tmp_path, range(1, 9), Deadline(6)))
    assert [batch for batch, _ in results] == [1, 2]
    assert sorted(path.name for path in tmp_path.glob("began-*")) == ["began-1", "began-2"]


def test_cancel_reaches_running_batches(pool, tmp_path):
    """What they return on being cancelled still counts."""
    deadline = Deadline()

    def cancel():
        wait_until(lambda: len(list(tmp_path.glob("began-*"))) == 2)
        deadline.cancel()

    threading.Thread(target=cancel).start()
    results = values(pool.run(jobs.wait_for_deadline, tmp_path, itertools.count(), deadline))
    assert results == [(0, False), (1, True), (2, True)]


def test_abandoning_an_iterator_cancels_its_batches(pool, tmp_path):
    """Otherwise they would hold the actors for ever."""
    for _ in pool.run(jobs.wait_for_deadline, tmp_path, itertools.count(), Deadline()):
        wait_until(lambda: len(list(tmp_path.glob("began-*"))) == 2)
        break
    wait_until(lambda: len(list(tmp_path.glob("ended-*"))) == 2)
    assert values(pool.run(jobs.add, 1, [1], Deadline())) == [2]
    assert not (tmp_path / "began-4").exists()


def test_a_deaf_batch_is_left_behind(pool, tmp_path):
    """No result after it is yielded, as callers pair by position, and its actor is replaced."""
    before = set(values(pool.run(jobs.find_process, None, range(8), Deadline())))
    marker, deadline = tmp_path / "hangs", Deadline()
    results = pool.run(jobs.hang_on_the_second, marker, range(3), deadline)
    assert next(results).value == 0
    wait_until(marker.exists)
    deadline.cancel()
    assert list(results) == []
    wait_until(lambda: sum(map(psutil.pid_exists, before)) == 1)


def test_a_dead_actors_batch_runs_again(local, pool, tmp_path):
    """The caller sees every result, in order, and the user is told."""
    marker = tmp_path / "died"
    assert values(pool.run(jobs.die_once, marker, range(8), Deadline())) == list(range(8))
    assert marker.exists()
    assert local.notices == ["A Ray worker was lost (node local); its work is done again."]


def test_a_batch_that_kills_every_actor_is_given_up(pool):
    """It would otherwise be retried for ever."""
    with pytest.raises(ClusterLostError, match="died on the same batch"):
        list(pool.run(jobs.die, None, [0], Deadline()))


def test_the_driver_survives_the_death_of_rays_client(local):
    """Ray exits its driver's process when the head stays dead; here that is only the relay."""
    (relay,) = local.family.find("pmuplace.cluster.relay")
    relay.kill()
    with pytest.raises(ClusterLostError, match="cluster was lost"):
        list(local.pool.run(jobs.add, 1, itertools.count(), Deadline()))
