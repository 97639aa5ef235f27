"""Loading a large document: the first time, and again from the on-disk index."""

import subprocess
from pathlib import Path
from statistics import median

from bench import Bench
from server import Query
from timing import BenchmarkError, duration, figure, progress, size

ROUNDS = 5


def bare_parse(bench: Bench, document: Path) -> float:
    example = bench.binary.parent / "examples/bare-parse"
    if not example.exists():
        raise BenchmarkError(f"there is no {example}; build it with `--example bare-parse`")
    return float(subprocess.run([example, document], capture_output=True, check=True).stdout)


def load(bench: Bench) -> None:
    document = bench.data.xmark(bench.sizes.large)
    content = document.read_bytes()
    text, expected = f"count(doc('{document.name}')/site/people/person)", content.count(b"<person ")
    parses: list[float] = []
    first: list[float] = []
    again: list[float] = []
    memory: list[int] = []
    results: set[str] = set()
    for _ in range(ROUNDS if bench.patience.repeat else 1):
        parses.append(bare_parse(bench, document))
        with bench.cache() as cache:
            for times in [first, again]:
                with bench.server(cache) as server:
                    query = Query(server, "load", text)
                    run = query.result()
                    query.lenses()
                    times.append(run.seconds)
                    results.add(run.text)
                    if times is first:
                        memory.append(server.memory("VmRSS"))
        progress(f"parse, load, reopen: {[duration(t[-1]) for t in [parses, first, again]]}")
    bench.answers.record("load", equal=results == {str(expected)})

    parse, loaded, reopened, held = map(median, [parses, first, again, map(float, memory)])
    bench.report.target(
        f"first load of {size(len(content))}",
        "at most twice roxmltree's bare parse",
        f"{figure(loaded / parse)} times: {duration(loaded)} against {duration(parse)}",
        met=loaded <= 2 * parse,
    )
    bench.report.target(
        "opening it again in a new process",
        "at most 1/20 of the first load",
        f"1/{figure(loaded / reopened)}: {duration(reopened)}",
        met=reopened <= loaded / 20,
    )
    bench.report.target(
        "memory once loaded",
        "at most twice the file's size",
        f"{figure(held / len(content))} times: {size(round(held))}",
        met=held <= 2 * len(content),
    )
