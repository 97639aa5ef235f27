"""Runs xqlens, Saxon-HE and BaseX side by side. docs/performance.md has the method."""

import argparse
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from fnmatch import filter as matching
from pathlib import Path

import correcting
import editing
import everyday
import full_text
import keystroke
import large_collections
import loading
import lookups
import probes
import programs
import scaling
import structure
import tables
import xmark
from answers import Answers
from bench import Bench
from data import FULL, REPOSITORY, TINY, Data, xmark_queries
from peer_times import PeerTimes
from report import Report, publish
from timing import BenchmarkError, CutOffError, Patience, progress

ROWS: dict[str, Callable[[Bench], None]] = {
    "everyday": everyday.against_peers,
    "programs": programs.against_peers,
    "lookups": lookups.against_peers,
    "scaling": scaling.growth,
    "keystroke": keystroke.beside_modules,
    "probes": probes.in_functions,
    "xmark": xmark.against_peers,
    "full-text": full_text.against_basex,
    "load": loading.load,
    "edit": editing.after_costly_step,
    "growth": xmark.growth,
    "collections": large_collections.open_and_change,
    "tables": tables.pages_and_exports,
    "structure": structure.describe_indexed,
    "updates": correcting.preview,
}


def query_names() -> dict[str, Iterable[str]]:
    """Of the rows that have named queries."""
    return {
        "everyday": everyday.queries(),
        "programs": programs.NAMES,
        "lookups": lookups.queries(),
        "scaling": scaling.queries(),
        "xmark": xmark_queries(),
        "full-text": full_text.SEARCHES,
        "growth": xmark_queries(),
    }


def options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python3 tests/benchmarks/compare", description=__doc__)
    add = parser.add_argument
    add("--rows", nargs="+", choices=ROWS, help="what to measure (all)")
    add("--queries", nargs="+", default=[], metavar="PATTERN", help="such as Q8 or 'text/*'")
    peers = parser.add_mutually_exclusive_group().add_argument
    peers("--alone", action="store_true", help="without the peers, checked by their last answers")
    peers("--reuse-peers", action="store_true", help="take the peers' times from earlier runs")
    add("--binary", type=Path, help="the xqlens to time (a release build, made now)")
    add("--data", type=Path, default=REPOSITORY / "target/benchmark", help="where data is kept")
    add("--seconds", type=float, default=0.8, help="how long a query is repeated (0.8); 0 is once")
    add("--cut-off", type=float, default=30, help="the seconds after which a run is stopped (30)")
    add("--tiny", action="store_true", help="small data, to check results rather than to time")
    add("--publish", action="store_true", help="write a whole run into docs/performance.md")
    given = parser.parse_args()
    matched: set[str] = set()
    for pattern in given.queries:
        rows = {row for row, names in query_names().items() if matching(names, pattern)}
        if not rows:
            parser.error(f"no query matches {pattern}")
        matched |= rows
    given.rows = given.rows or [row for row in ROWS if row in matched or not given.queries]
    partial = given.tiny or given.queries or set(given.rows) != set(ROWS)
    if given.publish and (partial or given.alone or given.reuse_peers):
        parser.error("--publish takes all rows and queries, at full size, with the peers running")
    return given


def output(*command: str | Path) -> str:
    return subprocess.run(
        command, cwd=REPOSITORY, stdout=subprocess.PIPE, text=True, check=True
    ).stdout.strip()


def build() -> Path:
    targets = ["--bin", "xqlens", "--example", "bare-parse", "--target-dir", "target"]
    output("cargo", "build", "--release", "-p", "xqlens", *targets)
    return REPOSITORY / "target/release/xqlens"


def main() -> int:
    given, start = options(), time.monotonic()
    binary, data = (given.binary or build()).resolve(), Data(given.data)
    answers, report = Answers(data.folder / "answers"), Report([output(binary, "--version")])
    sizes, patience = TINY if given.tiny else FULL, Patience(given.seconds, given.cut_off)
    peer_times = PeerTimes(data.folder / "peer-times.json", reuse=given.reuse_peers)
    if given.reuse_peers:
        report.version("the peers' times may be from earlier runs")
    failed = False
    with ExitStack() as cleanup:
        bench = Bench(
            binary,
            data,
            sizes,
            patience,
            given.queries,
            given.alone,
            answers,
            peer_times,
            report,
            cleanup,
        )
        for row in given.rows:
            progress(f"== {row} (at {time.monotonic() - start:.0f} s)")
            try:
                ROWS[row](bench)
            except (BenchmarkError, CutOffError) as error:
                failed, cause = True, " ".join(str(error).split()) or "no answer in time"
                progress(f"{row} failed: {cause}")
                report.target(row, "", f"failed: {cause}", met=False)
            (data.folder / "report.md").write_text(report.markdown(answers.summary()))
    markdown = report.markdown(answers.summary())
    print(markdown, end="")
    unchecked = given.tiny and not given.alone and answers.unchecked
    if failed or answers.failed or answers.different or unchecked:
        return 1
    if given.publish:
        publish(markdown, REPOSITORY / "docs/performance.md")
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (BenchmarkError, OSError, subprocess.CalledProcessError) as error:
        sys.exit(f"error: {error}")
