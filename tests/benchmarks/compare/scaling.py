"""The idioms in ../idioms.toml at two sizes, which shows those whose time grows quadratically."""

import math
import tomllib
from contextlib import ExitStack, closing
from dataclasses import replace

from bench import Bench
from data import REPOSITORY
from peers import JvmSaxon
from server import Query
from timing import Patience, Timing, figure, progress

# Linear time grows 4 times, and quadratic time 16 times.
FACTOR, MOST_GROWTH = 4, 8
# No idiom that meets its target comes near this many seconds.
LONGEST = 5


def queries() -> dict[str, str]:
    idioms = tomllib.loads((REPOSITORY / "tests/benchmarks/idioms.toml").read_text("utf-8"))
    return {f"scaling/{name}": text for name, text in idioms.items()}


def at_size(bench: Bench, idiom: str, count: int) -> str:
    return f"""declare namespace array = "http://www.w3.org/2005/xpath-functions/array";
declare namespace map = "http://www.w3.org/2005/xpath-functions/map";
declare variable $n := {count};
declare variable $numbers := (1 to $n) ! ((. * . + 36 * .) mod $n + 1);
declare variable $rows := doc("{bench.data.rows(count).name}")/rows/row;
{idiom}"""


def ratio(small: Timing, large: Timing) -> float:
    return math.inf if None in (small.text, large.text) else large.seconds / small.seconds


def cells(small: Timing, large: Timing) -> list[str]:
    grown = ratio(small, large)
    return [str(small), str(large), figure(grown) if math.isfinite(grown) else "cut off"]


def measure(bench: Bench, idioms: dict[str, str], counts: list[int]) -> dict[str, list[Timing]]:
    """Only the smaller size's result is checked, since many idioms are quadratic in Saxon."""
    documents = [bench.data.rows(count) for count in counts]
    patience = replace(bench.patience, repeat=bench.patience.repeat / 8)
    if patience.repeat:
        patience = replace(patience, cut_off=min(patience.cut_off, LONGEST))
    times: dict[str, list[Timing]] = {}
    with bench.server() as server, ExitStack() as stack:
        sources = ", ".join(f'doc("{document.name}")' for document in documents)
        query = Query(server, "sources", f"count(({sources}))")
        saxon: JvmSaxon | None = None
        for name, idiom in idioms.items():
            with bench.answers.attempt(name):
                texts = [at_size(bench, idiom, count) for count in counts]
                small, large = (query.measure(text, patience) for text in texts)
                theirs = []
                if not bench.alone and not bench.reuses_answer(texts[0]):
                    if not saxon:
                        once = Patience(0, bench.patience.cut_off)
                        saxon = stack.enter_context(closing(JvmSaxon(once)))
                        saxon.load(documents[0])
                    theirs = [saxon.measure(texts[0])]
                bench.answers.check(name, texts[0], small, theirs)
                times[name] = [small, large]
                progress(f"{name}: {', '.join(cells(small, large))}")
    return times


def growth(bench: Bench) -> None:
    idioms = bench.chosen(queries())
    counts = [bench.sizes.idiom, bench.sizes.idiom * FACTOR]
    times = measure(bench, idioms, counts) if idioms else {}
    if not times:
        return
    ratios = {name: ratio(*pair) for name, pair in times.items()}
    work = f"from {counts[0]:,} to {counts[1]:,} items"
    rows = [[name, *cells(*pair)] for name, pair in times.items()]
    bench.report.detail(f"Idioms {work}", ["idiom", *(f"{n:,}" for n in counts), "ratio"], rows)

    worst = max(ratios, key=lambda name: ratios[name])
    over = sum(grown > MOST_GROWTH for grown in ratios.values())
    measured = f"the worst is {worst}: {cells(*times[worst])[-1]}"
    bench.report.target(
        f"{len(idioms)} idioms {work}",
        f"at most {MOST_GROWTH} times the time, for each",
        measured + (f"; {over} over the target" if over else ""),
        met=len(times) == len(idioms) and not over,
    )
