"""Runs queries on the everyday documents in xqlens, and in both peers on warm JVMs."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cache, partial

from bench import Bench
from server import Query
from timing import BenchmarkError, CutOffError, Timing, figure, progress

SOURCES = 'count((collection("plays"), collection("articles"), doc("auction.xml")))'
COLUMNS = ["xqlens", "Saxon-HE", "BaseX", "ratio"]


@dataclass(frozen=True)
class Comparison:
    ours: Timing
    # Saxon and BaseX; neither if xqlens runs alone.
    theirs: list[Timing]

    @property
    def better(self) -> float:
        return min(peer.seconds for peer in self.theirs)

    @property
    def ratio(self) -> float:
        """How many times as fast as the better peer xqlens is."""
        return self.better / self.ours.seconds

    def cells(self) -> list[str]:
        ratio = [figure(self.ratio)] if self.theirs else []
        return [*map(str, [self.ours, *self.theirs]), *ratio]


def compare(bench: Bench, queries: dict[str, str]) -> dict[str, Comparison]:
    """The engines take turns on each query, so that all meet the same machine."""
    folder = bench.data.everyday(bench.sizes)

    @cache
    def warm_up() -> None:
        """Without this, the first queries would meet a colder JVM than the last."""
        progress("warming up the peers")
        for peer in bench.jvms:
            for text in queries.values():
                # The query's own turn reports these.
                with suppress(BenchmarkError, CutOffError):
                    peer.run(text, sends_result=False)

    def measure_peers(text: str) -> list[Timing]:
        if bench.patience.repeat:
            warm_up()
        return [peer.measure_settled(text) for peer in bench.jvms]

    found: dict[str, Comparison] = {}
    with bench.server(folder=folder) as server:
        query = Query(server, "sources", SOURCES)
        for name, text in queries.items():
            with bench.answers.attempt(name):
                ours = query.measure(text, bench.brief)
                question = f"{folder.name} {text}"
                theirs = bench.beside_peers(name, question, ours, partial(measure_peers, text))
                found[name] = Comparison(ours, theirs)
                progress(f"{name}: {', '.join(found[name].cells())}")
    return found
