"""The preview of a correction to 1,000 attributes, spread over all the plays."""

import re
import time
from pathlib import Path

from bench import Bench
from data import bytes_in
from server import Query
from timing import BenchmarkError, duration, percentile, progress, size

TARGET = 0.1
ATTRIBUTES = 1000
ROUNDS = 20
SPEECH = re.compile(r'(<sp\b[^>]*\bwho="[^"]*)"')


def sources(plays: Path) -> str:
    return f'count(collection("{plays.name}"))'


def correction(plays: Path, files: int, total: int, suffix: str) -> str:
    """Each play gives an equal share of the targets, from every tenth speech."""
    return f"""declare default element namespace "http://www.tei-c.org/ns/1.0";
for $play at $n in collection("{plays.name}")
let $share := $n * {total} idiv {files} - ($n - 1) * {total} idiv {files}
for $who in ($play//sp/@who)[position() mod 10 = 0][position() le $share]
return replace value of node $who with $who || "{suffix}"
"""


def expected_lines(files: list[Path], total: int, suffix: str) -> list[str]:
    """The lines that the diff must remove and add, found in the text with no XML parser."""
    lines = []
    for n, file in enumerate(files, 1):
        share = n * total // len(files) - (n - 1) * total // len(files)
        speeches = [line for line in file.read_text().split("\n") if SPEECH.search(line)]
        for line in speeches[9::10][:share]:
            lines += [f"-{line}", "+" + SPEECH.sub(rf'\1{suffix}"', line)]
    return lines


def changed_lines(diff: str) -> list[str]:
    return [line for line in diff.split("\n") if re.match(r"-(?!-- a/)|\+(?!\+\+ b/)", line)]


def preview(bench: Bench) -> None:
    plays = bench.data.plays(bench.sizes.plays)
    files = sorted(plays.glob("*.xml"))
    total = ATTRIBUTES * len(files) // 37
    rounds = ROUNDS if bench.patience.repeat else 1

    def time_preview(query: Query, suffix: str) -> float:
        query.edit(correction(plays, len(files), total, suffix))
        start = time.perf_counter()
        reply = query.server.ask("xqlens/changes", query.params | {"diff": True})
        if reply.result.get("error"):
            raise BenchmarkError(f"the preview fails: {reply.result['error']}")
        if suffix.endswith("-0"):
            equal = changed_lines(reply.result["diff"]) == expected_lines(files, total, suffix)
            bench.answers.record(
                f"preview {suffix}", equal=equal and reply.result["count"] == total
            )
        return reply.arrived - start

    with bench.server() as server:
        query = Query(server, "correcting", sources(plays))
        fresh = []
        for number in range(rounds):
            # The documents stay loaded, and every other step is forgotten.
            query.edit(sources(plays))
            query.command("xqlens.rerun")
            query.steps()
            fresh.append(time_preview(query, f"_new-{number}"))
        edited = [time_preview(query, f"_edited-{number}") for number in range(rounds)]

    work = f"the diff of {total:,} attributes in {len(files)} plays, {size(bytes_in(plays))}"
    for case, times in [("for a new query", fresh), ("after an edit of the value", edited)]:
        middle, high = percentile(times, 50), percentile(times, 95)
        measured = f"p50 {duration(middle)}, p95 {duration(high)}"
        progress(f"{work}, {case}: {measured}")
        target = f"under {duration(TARGET)}"
        bench.report.target(f"{work}, {case}", target, measured, met=high < TARGET)
