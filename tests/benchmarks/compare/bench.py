"""What every row of the table works with."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from answers import Answers
from data import Data, Sizes
from peers import BaseX, Saxon
from report import Report
from server import Server
from timing import Patience


@dataclass
class Bench:
    binary: Path
    data: Data
    sizes: Sizes
    patience: Patience
    # The names of the queries to run, or none for all.
    queries: list[str]
    alone: bool
    answers: Answers
    report: Report
    cleanup: ExitStack

    def wants(self, query: str) -> bool:
        return not self.queries or query in self.queries

    @contextmanager
    def cache(self) -> Iterator[Path]:
        """An empty folder for the on-disk index."""
        with tempfile.TemporaryDirectory(prefix="cache-", dir=self.data.folder) as folder:
            yield Path(folder)

    @contextmanager
    def server(self, cache: Path | None = None) -> Iterator[Server]:
        with ExitStack() as stack:
            cache = cache or stack.enter_context(self.cache())
            yield stack.enter_context(closing(Server(self.binary, self.data.folder, cache)))

    @cached_property
    def basex(self) -> BaseX:
        """One JVM serves all rows, so that it only gets warmer."""
        basex = BaseX(self.data.folder / "basex", self.patience)
        self.cleanup.callback(basex.close)
        self.report.version(basex.version)
        return basex

    @contextmanager
    def peers(self, document: Path) -> Iterator[list[Saxon | BaseX]]:
        """Saxon and BaseX with the document as their context; neither if xqlens runs alone."""
        if self.alone:
            yield []
            return
        self.basex.open(document)
        with closing(Saxon(document, self.patience)) as saxon:
            self.report.version(saxon.version)
            yield [saxon, self.basex]
