"""The queries in ../everyday, against the better peer on each."""

from collections.abc import Iterable
from statistics import geometric_mean

from bench import Bench
from data import REPOSITORY
from side_by_side import COLUMNS, Comparison, compare
from timing import duration, figure

FOLDER = REPOSITORY / "tests/benchmarks/everyday"
LEAST_MEAN, MOST_SLOWDOWN = 2, 1.5


def queries() -> dict[str, str]:
    """By their names, such as `text/concordance`."""
    files = sorted(FOLDER.glob("*/*.xq"))
    return {f"{file.parent.name}/{file.stem}": file.read_text("utf-8") for file in files}


def mean_ratio(comparisons: Iterable[Comparison]) -> float:
    return geometric_mean(it.ratio for it in comparisons)


def mean_cells(comparisons: list[Comparison]) -> list[str]:
    engines = zip(*([it.ours, *it.theirs] for it in comparisons), strict=True)
    times = [duration(geometric_mean(it.seconds for it in engine)) for engine in engines]
    return [*times, figure(mean_ratio(comparisons))] if comparisons[0].theirs else times


def all_finished(found: dict[str, Comparison], count: int) -> bool:
    return len(found) == count and all(it.ours.text is not None for it in found.values())


def against_peers(bench: Bench) -> None:
    chosen = bench.chosen(queries())
    found = compare(bench, chosen) if chosen else {}
    if not found:
        return
    groups: dict[str, list[Comparison]] = {}
    for name, comparison in found.items():
        groups.setdefault(name.partition("/")[0], []).append(comparison)
    means = [[name, *mean_cells(group)] for name, group in groups.items()]
    means.append(["all", *mean_cells(list(found.values()))])
    rows = [[name, *comparison.cells()] for name, comparison in found.items()]
    columns = COLUMNS[: len(rows[0]) - 1]
    bench.report.detail("Everyday queries, geometric means", ["group", *columns], means)
    bench.report.detail("Everyday queries", ["query", *columns], rows)
    if bench.alone:
        return

    work = f"{len(chosen)} everyday queries"
    finished = all_finished(found, len(chosen))
    overall = mean_ratio(found.values())
    bench.report.target(
        f"{work}, geometric mean",
        f"at least {LEAST_MEAN} times the speed of the better peer on each query",
        f"{figure(overall)} times",
        met=finished and overall >= LEAST_MEAN,
    )
    ratios = {name: mean_ratio(group) for name, group in groups.items()}
    bench.report.target(
        f"{work}, each group",
        "no slower",
        ", ".join(f"{name} {figure(ratio)}" for name, ratio in ratios.items()),
        met=finished and min(ratios.values()) >= 1,
    )
    report_worst(bench, f"{work}, each query", found, len(chosen))


def report_worst(bench: Bench, work: str, found: dict[str, Comparison], count: int) -> None:
    ratio, worst = min((it.ratio, name) for name, it in found.items())
    over = sum(1 / it.ratio > MOST_SLOWDOWN for it in found.values())
    measured = f"{figure(1 / ratio)} times slower" if ratio < 1 else f"{figure(ratio)} times faster"
    bench.report.target(
        work,
        f"at most {MOST_SLOWDOWN} times slower",
        f"at worst {measured} ({worst})" + (f"; {over} over the target" if over else ""),
        met=all_finished(found, count) and not over,
    )
