"""Typing in a short query that imports many lines of library modules."""

import tempfile
import time
from contextlib import closing
from pathlib import Path

import library
from bench import Bench
from peers import JvmSaxon
from server import Query
from timing import BenchmarkError, Patience, Timing, duration, percentile, progress

KEYSTROKES, FRAME = 40, 0.016


def time_keystroke(query: Query, text: str, *, unfinished: bool) -> float:
    """Until both the lenses and the diagnostics of the new text have arrived."""
    query.edit(text)
    start = time.perf_counter()
    lenses, published = query.lenses(), query.diagnostics()
    errors = [it for it in published.result["diagnostics"] if it.get("severity") == 1]
    if bool(errors) != unfinished or not lenses.result:
        raise BenchmarkError(f"{len(lenses.result)} lenses and the errors {errors} for {text}")
    return max(lenses.arrived, published.arrived) - start


def beside_modules(bench: Bench) -> None:
    count, modules = KEYSTROKES if bench.patience.repeat else 2, bench.sizes.modules
    with tempfile.TemporaryDirectory(dir=bench.data.folder) as temporary:
        folder = Path(temporary) / "library"
        library.write(folder, modules)
        lines = sum(file.read_text().count("\n") for file in folder.iterdir())
        with bench.server() as server:
            query = Query(server, "keystroke", library.main_query(folder, modules, 0))
            query.lenses()
            query.diagnostics()
            times = []
            # No text comes twice, and every other one ends in an operator, as while it is typed.
            for number in range(1, count + 1):
                text, unfinished = library.main_query(folder, modules, number), number % 2 == 1
                typed = f"{text} *" if unfinished else text
                times.append(time_keystroke(query, typed, unfinished=unfinished))
            ours = Timing(0, query.result().text)

        question, theirs = f"{count} keystrokes beside {lines} lines", []
        if not bench.alone and not bench.reuses_answer(question):
            with closing(JvmSaxon(Patience(0, bench.patience.cut_off))) as saxon:
                theirs = [saxon.measure(text)]
    bench.answers.check("keystroke", question, ours, theirs)

    high = percentile(times, 95)
    measured = f"p50 {duration(percentile(times, 50))}, p95 {duration(high)}"
    work = f"a keystroke beside {lines:,} lines of imported modules"
    progress(f"{work}: {measured}")
    bench.report.target(work, "new lenses and diagnostics in 16 ms", measured, met=high <= FRAME)
