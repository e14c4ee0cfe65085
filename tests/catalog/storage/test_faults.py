"""Damage, kills, full disks, other processes and clusters."""

import errno
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from faults import survive_kills
from mellincat.catalog import Catalog, MellincatError
from mellincat.catalog.memo import workers
from mellincat.catalog.memo.leases import is_alive
from mellincat.catalog.storage import checkpoints
from support import nested, solved


def moment(n):
    """The large number makes a guess take a dozen primes."""
    return nested((1,), n) * (n * n + 10**40)


MOMENTS = {n: moment(n) for n in range(1, 80)}


def files(tmp_path):
    return set((tmp_path / "catalog").rglob("*.h5"))


@pytest.mark.parametrize("damage", [os.remove, lambda path: path.write_bytes(b"\0" * 3000)])
def test_a_damaged_file_is_named_and_recomputed(location, tmp_path, damage):
    with Catalog(location, jobs=1) as catalog:
        quantity = catalog.add("q", moments=MOMENTS)
        (supplied,) = files(tmp_path)
        operator = quantity.guess()[0].operator
    (computed,) = files(tmp_path) - {supplied}
    damage(computed)
    with Catalog(location, jobs=1) as catalog:
        (problem,) = catalog.verify()
        assert computed.stem in problem
        assert catalog["q"].guess()[0].operator == operator and not catalog.verify()
    damage(supplied)
    with Catalog(location, jobs=1) as catalog:
        with pytest.raises(MellincatError, match=supplied.stem):
            catalog["q"].moments()[0].values  # noqa: B018
        catalog.add("q", moments=MOMENTS)
        assert not catalog.verify(recompute=True)


def test_gc_removes_only_what_nothing_refers_to(catalog, tmp_path):
    catalog.add("q", moments=MOMENTS)
    catalog.remove("q")
    (kept,) = files(tmp_path)
    stray = kept.with_stem(kept.stem[:2] + "0" * 62)
    stray.write_bytes(b"left by a killed writer")
    assert [item["path"] for item in catalog.gc(dry_run=True)] == [str(stray)] and stray.exists()
    catalog.gc()
    assert files(tmp_path) == {kept} and catalog["q@1"].moments()[0].values == MOMENTS


def test_a_full_disk_leaves_a_sound_catalogue(catalog, monkeypatch):
    quantity = catalog.add("q", moments=MOMENTS)

    def full(_descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full)
        with pytest.raises(OSError, match="No space left"):
            quantity.guess()
    assert not catalog.verify() and quantity.guess()[0].order == 2


def test_an_interrupted_guess_resumes_from_its_primes(catalog, monkeypatch):
    quantity, stored, put = catalog.add("q", moments=MOMENTS), [], checkpoints.Checkpoints.put

    def interrupt_the_fourth(self, label, image):
        put(self, label, image)
        stored.append(label)
        if len(stored) == 4:
            raise KeyboardInterrupt

    monkeypatch.setattr("mellincat.compute.guess.recurrence._WORTH_KEEPING_SECONDS", -1)
    monkeypatch.setattr(checkpoints.Checkpoints, "put", interrupt_the_fourth)
    with pytest.raises(KeyboardInterrupt):
        quantity.guess()
    assert quantity.guess()[0].order == 2
    assert len(stored) > 4 and len(set(stored)) == len(stored)


def test_one_step_is_computed_once_by_several_writers(catalog, location):
    catalog.add("q", moments=MOMENTS)
    barrier = threading.Barrier(3)

    def guess(_):
        with Catalog(location, jobs=1) as own:
            barrier.wait()
            return own["q"].guess()[0].cached

    with ThreadPoolExecutor(3) as threads:
        assert sorted(threads.map(guess, range(3))) == [False, True, True]


def test_a_claim_from_another_machine_expires():
    assert is_alive("elsewhere:1:a", time.time() + 9) and not is_alive(
        "elsewhere:1:a", time.time() - 1
    )


def test_killed_writers(location, tmp_path):
    survive_kills(tmp_path, [location], kills=4)


def test_a_password_is_in_no_message(tmp_path):
    pytest.importorskip("psycopg")
    # A folder as the host makes libpq look for a socket there, and find none.
    address = f"postgresql://user:secret@/db?host={tmp_path}"
    with pytest.raises(MellincatError) as error, Catalog(address, store=tmp_path / "s") as catalog:
        catalog.list()
    assert "secret" not in str(error.value) and "user" in str(error.value)


def _parts(catalog):
    formula = " + ".join(f"cf^{k}*S[2,1,N]/(N+{k})" for k in range(1, 9))
    return catalog.add("q", formula=formula)


def test_parts_on_local_processes(location, monkeypatch):
    monkeypatch.setattr(workers, "_SECONDS_BEFORE_PROCESSES", 0)
    with Catalog(location, jobs=2) as catalog:
        assert [guess.order for guess in _parts(catalog).guess()] == [3] * 8
        assert not catalog.verify(recompute=True)


def test_a_cluster_that_loses_a_worker(location):
    distributed = pytest.importorskip("distributed")
    options = {"threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}
    with (
        distributed.LocalCluster(n_workers=2, **options) as cluster,
        Catalog(location, scheduler=cluster.scheduler_address) as catalog,
        ThreadPoolExecutor(1) as thread,
    ):
        running = thread.submit(_parts(catalog).guess)
        nanny = cluster.workers[0]
        while not cluster.scheduler.workers[nanny.worker_address].processing:
            assert not running.done()
            time.sleep(0.01)
        os.kill(nanny.pid, 9)
        assert [guess.order for guess in running.result()] == [3] * 8
        (expression,) = solved(catalog.add("blind", moments=MOMENTS)).values()
        assert str(expression(90)) == str(moment(90))
        assert not catalog.verify(recompute=True)
