"""XMark's 20 queries: against the peers, and on ten times the data."""

from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from statistics import geometric_mean, median

from bench import Bench
from data import xmark_queries
from server import Query
from timing import Timing, duration, figure, progress, size

MOST_GROWTH = 13
LOADS = 3


def against_peers(bench: Bench) -> None:
    document = bench.data.xmark(bench.sizes.xmark)
    work = f"XMark at {size(document.stat().st_size)}"
    times: dict[str, list[Timing]] = {}
    with bench.server() as server, ExitStack() as stack:
        # They start only if a time cannot be reused.
        peers = cache(lambda: stack.enter_context(bench.peers(document)))

        def measure_peers(text: str) -> list[Timing]:
            return [peer.measure(text) for peer in peers()]

        query = Query(server, "xmark", "()", document)
        for name, text in bench.chosen(xmark_queries()).items():
            ours = query.measure(text, bench.patience)
            question = f"{document.name} {text}"
            theirs = bench.beside_peers(name, question, ours, partial(measure_peers, text))
            times[name] = [ours, *theirs]
            progress(f"{name}: {', '.join(map(str, times[name]))}")
    if not times:
        return
    means = [
        geometric_mean(t.seconds for t in engine) for engine in zip(*times.values(), strict=True)
    ]
    rows = [[name, *map(str, row)] for name, row in times.items()]
    rows.append(["geometric mean", *map(duration, means)])
    bench.report.detail(work, ["query", "xqlens", "Saxon-HE", "BaseX"][: len(rows[0])], rows)
    if bench.alone:
        return

    better = {name: min(peer.seconds for peer in row[1:]) for name, row in times.items()}
    finished = all(row[0].text is not None for row in times.values())
    for rival, mean, least in [
        ("Saxon-HE", means[1], 5),
        ("the better peer on each query", geometric_mean(better.values()), 3),
    ]:
        ratio = mean / means[0]
        target = f"at least {least} times the speed of {rival}"
        met = finished and ratio >= least
        bench.report.target(f"{work}, geometric mean", target, f"{figure(ratio)} times", met=met)
    lag, worst = max((row[0].seconds - better[name], name) for name, row in times.items())
    bench.report.target(
        f"{work}, each query",
        "at most 2 ms slower than the better peer",
        f"at worst {duration(abs(lag))} {'slower' if lag > 0 else 'faster'} ({worst})",
        met=finished and lag <= 0.002,
    )


@dataclass
class Cost:
    size: str
    times: dict[str, Timing]
    peak: int


def first_load(bench: Bench, document: Path) -> float:
    with bench.server() as server:
        return Query(server, "load", f"count(doc('{document.name}')/site)").result().seconds


def costs(bench: Bench, scales: list[int]) -> list[Cost]:
    """A server for each size. They take turns on each query, so that all meet the same machine."""
    documents = list(map(bench.data.xmark, scales))
    rounds = range(LOADS if bench.patience.repeat else 1)
    loads = [[first_load(bench, document) for document in documents] for _ in rounds]
    with ExitStack() as stack:
        opened: list[tuple[Query, Cost]] = []
        for document, seconds in zip(documents, zip(*loads, strict=True), strict=True):
            cost = Cost(
                size(document.stat().st_size), {"first load": Timing(median(seconds), "")}, 0
            )
            query = Query(stack.enter_context(bench.server()), "growth", "()", document)
            query.steps()
            opened.append((query, cost))
        for name, text in bench.chosen(xmark_queries()).items():
            for query, cost in opened:
                cost.times[name] = query.measure(text, bench.patience)
                progress(f"{name} on {cost.size}: {cost.times[name]}")
        return [replace(cost, peak=query.server.memory("VmHWM")) for query, cost in opened]


def growth(bench: Bench) -> None:
    small, large = costs(bench, [bench.sizes.xmark, bench.sizes.xmark * bench.sizes.growth])
    ratios = {name: large.times[name].seconds / t.seconds for name, t in small.times.items()}
    memory = large.peak / small.peak
    rows = [[n, str(small.times[n]), str(large.times[n]), figure(r)] for n, r in ratios.items()]
    rows.append(["peak memory", size(small.peak), size(large.peak), figure(memory)])
    work = f"XMark from {small.size} to {large.size}"
    bench.report.detail(work, ["", small.size, large.size, "ratio"], rows)

    worst = max(ratios, key=lambda name: ratios[name])
    over = [n for n, r in ratios.items() if r > MOST_GROWTH or large.times[n].text is None]
    measured = (
        f"{figure(geometric_mean(ratios.values()))} times in the geometric mean, "
        f"at worst {figure(ratios[worst])} ({worst})"
    )
    measured += f"; over the target: {', '.join(over)}" if over else ""
    target = f"at most {MOST_GROWTH} times"
    bench.report.target(f"{work}, time of the load and each query", target, measured, met=not over)
    met = memory <= MOST_GROWTH
    bench.report.target(f"{work}, peak memory", target, f"{figure(memory)} times", met=met)
