"""Keep several processes from computing the same step at once."""

from __future__ import annotations

import os
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sqlalchemy import Connection, delete, insert, select, update

from ...schema.models import Lease, Run
from ..storage.database import Database, StorageError

LEASE_SECONDS = 60.0


def _machine() -> str:
    """Process numbers mean the same only within one boot and one container."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot}-{Path('/proc/self/ns/pid').stat().st_ino}"
    except OSError:
        return socket.gethostname()


def is_alive(owner: str, expires: float) -> bool:
    """A process on this machine is asked directly, and one elsewhere is judged by its lease."""
    machine, pid, _ = owner.rsplit(":", 2)
    if machine != _machine() or os.name != "posix":
        return time.time() < expires
    try:
        os.kill(int(pid), 0)
    except ProcessLookupError:
        return False
    except PermissionError:
        pass
    with suppress(OSError):
        if Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()[0] == "Z":
            return False
    # One long call into a library can delay the renewal; a reused process number never renews.
    return time.time() < expires + 30 * LEASE_SECONDS


class Leases:
    """The leases of one process, renewed by a background thread while it holds any."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._owner = f"{_machine()}:{os.getpid()}:{uuid.uuid4().hex[:8]}"

    @contextmanager
    def holding(self, key: str) -> Iterator[bool]:
        """Try to lease the key; False if another holds it, or has just finished the step."""
        if not self._acquire(key):
            yield False
            return
        done = threading.Event()
        threading.Thread(target=self._renew, args=(key, done), daemon=True).start()
        try:
            yield True
        except KeyboardInterrupt:
            # The interrupted transaction may keep its lock until this exception is gone.
            threading.Thread(target=self._abandon, args=(key,), daemon=True).start()
            raise
        except BaseException:
            self._abandon(key)
            raise
        finally:
            done.set()

    def release(self, connection: Connection, key: str) -> None:
        """Give up the lease, in the transaction that stores the result."""
        connection.execute(delete(Lease).where(Lease.key == key, Lease.owner == self._owner))

    def _abandon(self, key: str) -> None:
        with suppress(StorageError), self._database.write() as connection:
            self.release(connection, key)

    def _acquire(self, key: str) -> bool:
        with self._database.write() as connection:
            if connection.scalar(select(Run.id).where(Run.key == key, Run.output.is_not(None))):
                return False
            held = connection.execute(
                select(Lease.owner, Lease.expires).where(Lease.key == key)
            ).first()
            if held:
                if is_alive(*held):
                    return False
                connection.execute(delete(Lease).where(Lease.key == key))
            connection.execute(
                insert(Lease).values(
                    key=key, owner=self._owner, expires=time.time() + LEASE_SECONDS
                )
            )
        return True

    def _renew(self, key: str, done: threading.Event) -> None:
        while not done.wait(LEASE_SECONDS / 4):
            with suppress(StorageError), self._database.write() as connection:
                mine = update(Lease).where(Lease.key == key, Lease.owner == self._owner)
                connection.execute(mine.values(expires=time.time() + LEASE_SECONDS))
