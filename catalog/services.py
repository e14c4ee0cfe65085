"""The parts of an open catalogue, wired together."""

from collections.abc import Callable
from pathlib import Path

from .chunks import MomentStore
from .database import Database
from .engine import Engine
from .filing import Filing
from .registry import Registry
from .solving import Solver
from .workers import Workers


class Services:
    def __init__(
        self,
        location: str | Path,
        store: str | Path | None,
        jobs: int | None,
        scheduler: str | None,
        report: Callable[[str], None],
    ) -> None:
        self.report = report
        self.database = Database(location, store)
        self.workers = Workers(jobs, scheduler, report)
        self.engine = Engine(self.database, self.workers)
        self.registry = Registry(self.engine)
        self.filing = Filing(self.engine, self.registry)
        self.moments = MomentStore(self.engine)
        self.solver = Solver(self.engine)
