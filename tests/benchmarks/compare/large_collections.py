"""Large collections: opening one while the user types elsewhere, and changing one of its files."""

import itertools
import time
from contextlib import suppress
from pathlib import Path
from statistics import median

from bench import Bench
from data import Collection, bytes_in
from server import LONGEST_WAIT, Query, Server
from timing import BenchmarkError, CutOffError, duration, progress, size

WANTED = "<location>United States</location>"
CHANGES = 5
KEYSTROKE, RESPONSIVE, FRAME = 0.05, 0.1, 0.016
# The server shows no progress for less.
NOTICEABLE = 0.3


def counting(source: str) -> str:
    return f'count({source}//item[location = "United States"])'


def open_while_typing(server: Server, query: Query) -> tuple[float, str, float]:
    """The time to the result, the result, and the longest wait for another query's lenses."""
    request, start = query.request_result(), time.perf_counter()
    other = Query(server, "typing", "0")
    waits: list[float] = []
    while time.perf_counter() < start + LONGEST_WAIT:
        other.edit(f"for $n in 1 to {len(waits)} return $n")
        typed = time.perf_counter()
        waits.append(other.lenses().arrived - typed)
        with suppress(CutOffError):
            reply = server.wait(request, KEYSTROKE)
            return reply.arrived - start, query.result_of(reply), max(waits)
    raise BenchmarkError(f"no result after {LONGEST_WAIT:g} s: {query.text}")


def change(bench: Bench, query: Query, file: Path, name: str) -> float:
    """Adds one item after another to the file. The median time from saving to the new result."""
    original, before = file.read_text(), int(query.result().text)
    runs = []
    try:
        for added in range(1, (CHANGES if bench.patience.repeat else 1) + 1):
            query.steps()
            more = f"<item>{WANTED}</item>" * added
            file.write_text(original.replace("</items>", f"{more}</items>"))
            changes = [{"uri": file.as_uri(), "type": 2}]
            query.server.notify("workspace/didChangeWatchedFiles", {"changes": changes})
            runs.append(query.result())
    finally:
        file.write_text(original)
    added_up = [int(run.text) - before for run in runs] == list(range(1, len(runs) + 1))
    bench.answers.record(name, equal=added_up)
    return median(run.seconds for run in runs)


def measure(bench: Bench, collection: Collection) -> None:
    folder = bench.data.collection(collection)
    work = f"{collection.files:,} files, {size(bytes_in(folder))}"
    items = itertools.islice(
        itertools.cycle(bench.data.items()), collection.files * collection.items
    )
    expected = sum(WANTED in item for item in items)
    file = folder / "000/00001.xml"
    with bench.server() as server:
        query = Query(server, "file", counting(f'doc("{file.as_uri()}")'))
        alone = change(bench, query, file, f"a change to {file.name}")
    with bench.server() as server:
        query = Query(server, "collection", counting(f'collection("{folder.name}")'))
        opening, result, wait = open_while_typing(server, query)
        reports = server.progress_reports
        progress(f"{work}: open after {duration(opening)}")
        bench.answers.record(folder.name, equal=result == str(expected))
        held = server.memory("VmRSS")
        changed = change(bench, query, file, f"a change to {folder.name}")
    bench.report.target(
        f"{work}: opening",
        f"shows progress; another query's lenses take at most {duration(RESPONSIVE)}",
        f"{duration(opening)} and {size(held)}, with {reports} progress reports; "
        f"lenses in at most {duration(wait)}",
        met=(reports > 0 or opening < NOTICEABLE) and wait <= RESPONSIVE,
    )
    bench.report.target(
        f"{work}: changing one",
        "about that file: at most twice its time alone, plus 16 ms",
        f"{duration(changed)}, against {duration(alone)} alone",
        met=changed <= 2 * alone + FRAME,
    )


def open_and_change(bench: Bench) -> None:
    for collection in bench.sizes.collections:
        measure(bench, collection)
