"""A pick, and an edit of the last clause, after a costly step."""

import time

from bench import Bench
from server import Query
from timing import BenchmarkError, Timing, duration, figure, percentile, progress, size

EDITS = 40
# The European items that are described in many different words.
COSTLY = r"""for $item in /site/regions/europe/item
  [count(distinct-values(tokenize(lower-case(description), "\W+"))) > 400]
return """


def version(number: int) -> str:
    return f'{COSTLY}concat($item/name, "{number}")'


def time_edit(query: Query, number: int) -> float:
    query.edit(version(number))
    start = time.perf_counter()
    return query.lenses().arrived - start


def time_pick(query: Query, step: str, node: str) -> float:
    """From the click, through the server's edit and the client's report of it, to new lenses."""
    start = time.perf_counter()
    query.command("xqlens.toggle", step=step, node=node)
    return query.lenses().arrived - start


def after_costly_step(bench: Bench) -> None:
    document = bench.data.xmark(bench.sizes.large)
    count = EDITS if bench.patience.repeat else 2
    with bench.server() as server:
        query = Query(server, "editing", version(0), document)
        query.steps()
        query.lenses()
        edits = [time_edit(query, number + 1) for number in range(count)]
        ours = Timing(0, query.result().text)

        step = next(step["id"] for step in query.steps() if step["kind"] == "predicate")
        page = query.params | {"step": step, "offset": 0, "limit": count}
        nodes = [item["id"] for item in server.ask("xqlens/items", page).result["items"]]
        if len(nodes) < count:
            raise BenchmarkError(f"the costly step has only {len(nodes)} nodes to pick")
        picks = [time_pick(query, step, node) for node in nodes]
        picked = query.result().text.splitlines()
        bench.answers.record("picks", equal=picked == (ours.text or "").splitlines()[:count])

    with bench.peers(document) as peers:
        theirs = [peer.measure(version(count)) for peer in peers]
    bench.answers.check("edit", f"{document.name} {version(count)}", ours, theirs)
    rerun = min(theirs, key=lambda timing: timing.seconds, default=None)
    for action, times in [("a pick", picks), ("an edit of the last clause", edits)]:
        work = f"{action} after a costly step at {size(document.stat().st_size)}"
        middle, high = percentile(times, 50), percentile(times, 95)
        measured = f"p50 {duration(middle)}, p95 {duration(high)}"
        progress(f"{work}: {measured}")
        if rerun:
            share = f"p95 is 1/{figure(rerun.seconds / high)} of {rerun}"
            target = "new lenses in 1/100 of the better peer's re-run"
            bench.report.target(work, target, share, met=high <= rerun.seconds / 100)
        bench.report.target(work, "new lenses in 16 ms", measured, met=high <= 0.016)
