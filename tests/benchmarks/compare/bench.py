"""What every row of the table works with."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cached_property
from pathlib import Path

from answers import Answers
from data import Data, Sizes
from peer_times import PeerTimes
from peers import BaseX, JvmSaxon, NativeSaxon
from report import Report
from server import Server
from timing import Patience, Timing


@dataclass
class Bench:
    binary: Path
    data: Data
    sizes: Sizes
    patience: Patience
    # Patterns for the names of the queries to run, or none for all.
    queries: list[str]
    alone: bool
    answers: Answers
    peer_times: PeerTimes
    report: Report
    cleanup: ExitStack

    def wants(self, query: str) -> bool:
        return not self.queries or any(fnmatchcase(query, it) for it in self.queries)

    def chosen(self, queries: dict[str, str]) -> dict[str, str]:
        return {name: text for name, text in queries.items() if self.wants(name)}

    @property
    def brief(self) -> Patience:
        """For the rows with many queries."""
        return replace(self.patience, repeat=self.patience.repeat / 2)

    def reuses_answer(self, question: str) -> bool:
        return self.peer_times.reuse and self.answers.has(question)

    def beside_peers(
        self, name: str, question: str, ours: Timing, measure: Callable[[], list[Timing]]
    ) -> list[Timing]:
        """Checks our result, and gives the peers' times: measured now, reused, or none at all."""
        reused = self.peer_times.reused(question)
        measured = [] if self.alone or reused else measure()
        self.answers.check(name, question, ours, measured)
        # A single run is cold, and would flatter every later comparison.
        if measured and self.patience.repeat:
            self.peer_times.keep(question, measured)
        return reused or measured

    @contextmanager
    def cache(self) -> Iterator[Path]:
        """An empty folder for the on-disk index."""
        with tempfile.TemporaryDirectory(prefix="cache-", dir=self.data.folder) as folder:
            yield Path(folder)

    @contextmanager
    def server(self, cache: Path | None = None, folder: Path | None = None) -> Iterator[Server]:
        with ExitStack() as stack:
            cache = cache or stack.enter_context(self.cache())
            yield stack.enter_context(
                closing(Server(self.binary, folder or self.data.folder, cache))
            )

    @cached_property
    def basex(self) -> BaseX:
        """One JVM serves all rows, so that it only gets warmer."""
        basex = BaseX(self.data.folder / "basex", self.patience)
        self.cleanup.callback(basex.close)
        self.report.version(basex.version)
        return basex

    @cached_property
    def jvms(self) -> list[JvmSaxon | BaseX]:
        """Saxon and BaseX, with the everyday documents loaded under the names that queries use."""
        folder = self.data.everyday(self.sizes)
        saxon = self.cleanup.enter_context(closing(JvmSaxon(self.brief)))
        basex = self.cleanup.enter_context(closing(BaseX(folder / "basex", self.brief)))
        for peer in (saxon, basex):
            self.report.version(peer.version)
            for name in ("plays", "articles", "auction.xml"):
                peer.load(folder / name)
        return [saxon, basex]

    @contextmanager
    def peers(self, document: Path) -> Iterator[list[NativeSaxon | BaseX]]:
        """Saxon and BaseX with the document as their context; neither if xqlens runs alone."""
        if self.alone:
            yield []
            return
        self.basex.open(document)
        with closing(NativeSaxon(document, self.patience)) as saxon:
            self.report.version(saxon.version)
            yield [saxon, self.basex]
