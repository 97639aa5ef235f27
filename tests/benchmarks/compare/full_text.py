"""Full Text on the TEI plays, against BaseX with its full-text index."""

from dataclasses import dataclass

from answers import in_any_order, items
from bench import Bench
from server import Query
from timing import Patience, Timing, figure, progress

PROLOG = 'declare default element namespace "http://www.tei-c.org/ns/1.0";\n'
TOP = 10


@dataclass(frozen=True)
class Search:
    path: str
    # What is asked of the hits: `all`, `count`, `ranked` or `top`.
    form: str = "all"

    def text(self, source: str) -> str:
        hits = source + self.path
        ranked = f"for $hit score $score in {hits} order by $score descending return $hit"
        top = f"subsequence({ranked}, 1, {TOP})"
        forms = {"all": hits, "count": f"count({hits})", "ranked": ranked, "top": top}
        return PROLOG + forms[self.form]


SEARCHES = {
    "F1": Search('//sp[. contains text "love" ftand "death" using stemming]', "ranked"),
    "F2": Search('//sp[. contains text "to be or not to be"]'),
    "F3": Search('//l[. contains text "murd.*" using wildcards]'),
    "F4": Search('//sp[. contains text "heaven" ftand "hell" window 10 words]', "ranked"),
    "F5": Search('//sp[. contains text ("sword" ftor "dagger") ftand ftnot "blood"]', "count"),
    "F6": Search('//sp[. contains text "king crown throne" any word]', "top"),
    "F7": Search('//l[text() contains text "nightingale"]'),
    "F8": Search('//l[text() contains text "the"]', "count"),
    "F9": Search('//text()[. contains text "my good lord"]/..'),
    "F10": Search('//stage[text() contains text "trumpet.*" using wildcards]'),
    "F11": Search('//l[text() contains text "sweet" ftand "love"]', "top"),
}


def check_top(bench: Bench, name: str, ours: Timing, theirs: Timing, hits: Timing) -> None:
    """Scores are each engine's own, so the best hits need only be hits, and as many."""
    best, found = items(ours.text or ""), items(hits.text or "")
    same_count = len(best) == len(items(theirs.text or "")) == min(TOP, len(found))
    bench.answers.record(f"{name}'s best", equal=same_count and set(best) <= set(found))


def against_basex(bench: Bench) -> None:
    plays = bench.data.plays(bench.sizes.plays)
    source = f'collection("{plays.name}")'
    searches = {name: search for name, search in SEARCHES.items() if bench.wants(name)}
    if not searches:
        return
    peers = [] if bench.alone else [bench.basex]
    for basex in peers:
        basex.open(plays, full_text=True)
    once = Patience(0, bench.patience.cut_off)
    rows: list[list[str]] = []
    ratios: dict[str, dict[str, float]] = {"scans": {}, "uses its index": {}}
    with bench.server() as server:
        query = Query(server, "full-text", source)
        for name, search in searches.items():
            text = search.text(source)
            ours = query.measure(text, bench.patience)
            theirs = [basex.measure(text) for basex in peers]
            progress(f"{name}: {', '.join(map(str, [ours, *theirs]))}")
            rows.append([name, f"`{search.path}`", search.form, str(ours)])
            for basex, timing in zip(peers, theirs, strict=True):
                way = "uses its index" if basex.uses_full_text_index(text) else "scans"
                ratios[way][name] = timing.seconds / ours.seconds
                rows[-1] += [str(timing), way, figure(ratios[way][name])]
            if search.form == "top":
                text, best = Search(search.path).text(source), ours
                ours = query.measure(text, once)
                for timing in theirs:
                    check_top(bench, name, best, timing, ours)
                theirs = [Timing(0, basex.ask("answer", text).text) for basex in peers]
            bench.answers.check(name, text, ours, theirs, in_any_order)

    head = ["query", "hits", "asked for", "xqlens", "BaseX", "which", "ratio"]
    work = f"Full Text on {bench.sizes.plays} plays"
    bench.report.detail(work, head[: len(rows[0])], rows)
    for way, least in [("scans", 20), ("uses its index", 1)]:
        if found := sorted((ratio, name) for name, ratio in ratios[way].items()):
            low, high = (f"{figure(ratio)} ({name})" for ratio, name in [found[0], found[-1]])
            target = f"at least {least} times its speed" if least > 1 else "no slower"
            measured = f"{low} to {high} times its speed"
            met = found[0][0] >= least
            bench.report.target(f"{work}, where BaseX {way}", target, measured, met=met)
