"""Progress on standard error: bars on a terminal, and an occasional line in a log."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from ..compute.progress import Advance

_SECONDS_BEFORE_BAR = 1.0
_SECONDS_BETWEEN_LINES = 15.0


@dataclass(eq=False)
class _Task:
    description: str
    total: int | None
    done: int = 0
    started: float = field(default_factory=time.monotonic)

    def advance(self) -> None:
        self.done += 1


class ProgressDisplay:
    """A background thread draws the tasks that have lasted a while, so quick ones cost nothing."""

    def __init__(self) -> None:
        self._tasks: list[_Task] = []
        self._bars: Any = None
        self._lock = threading.Lock()
        threading.Thread(
            target=self._draw if sys.stderr.isatty() else self._log, daemon=True
        ).start()

    @contextmanager
    def __call__(self, description: str, total: int | None) -> Iterator[Advance]:
        task = _Task(description, total)
        self._tasks.append(task)
        try:
            yield task.advance
        finally:
            with self._lock:
                self._tasks.remove(task)
                if self._bars is not None and not self._tasks:
                    self._bars.stop()
                    self._bars = None

    def _lasting(self, seconds: float) -> list[_Task]:
        return [task for task in self._tasks if time.monotonic() - task.started > seconds]

    def _log(self) -> None:
        while True:
            time.sleep(_SECONDS_BETWEEN_LINES)
            with self._lock:
                if tasks := self._lasting(_SECONDS_BEFORE_BAR):
                    counts = (
                        f"{t.description}: {t.done}" + f"/{t.total}" * bool(t.total) for t in tasks
                    )
                    print("; ".join(counts), file=sys.stderr, flush=True)

    def _draw(self) -> None:
        while True:
            time.sleep(0.2)
            with self._lock:
                tasks = self._lasting(_SECONDS_BEFORE_BAR)
                if tasks and self._bars is None:
                    self._bars = _new_bars()
                if self._bars is not None:
                    for task_id in self._bars.task_ids:
                        self._bars.remove_task(task_id)
                    for task in tasks:
                        seconds = f"{time.monotonic() - task.started:.0f} s"
                        self._bars.add_task(
                            task.description, total=task.total, completed=task.done, age=seconds
                        )
                    self._bars.refresh()


def _new_bars() -> Any:
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn

    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        MofNCompleteColumn(),
        TextColumn("{task.fields[age]}"),
    )
    bars = Progress(
        *columns,
        console=Console(stderr=True),
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
    )
    bars.start()
    return bars
