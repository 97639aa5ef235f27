"""Runs xqlens, Saxon-HE and BaseX side by side. docs/performance.md has the method."""

import argparse
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

import editing
import full_text
import loading
import piles
import xmark
from answers import Answers
from bench import Bench
from data import FULL, REPOSITORY, TINY, Data, xmark_queries
from report import Report, publish
from timing import BenchmarkError, CutOffError, Patience, progress

ROWS: dict[str, Callable[[Bench], None]] = {
    "xmark": xmark.against_peers,
    "full-text": full_text.against_basex,
    "load": loading.load,
    "edit": editing.after_costly_step,
    "growth": xmark.growth,
    "collections": piles.open_and_change,
}


def options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python3 tests/benchmarks/compare", description=__doc__)
    add = parser.add_argument
    add("--rows", nargs="+", choices=ROWS, default=list(ROWS), help="what to measure (all)")
    add("--queries", nargs="+", default=[], metavar="NAME", help="of Q1 to Q20, F1 to F11 (all)")
    add("--alone", action="store_true", help="without the peers, checked by their last answers")
    add("--binary", type=Path, help="the xqlens to time (a release build, made now)")
    add("--data", type=Path, default=REPOSITORY / "target/benchmark", help="where data is kept")
    add("--seconds", type=float, default=0.8, help="how long a query is repeated (0.8); 0 is once")
    add("--cut-off", type=float, default=30, help="the seconds after which a run is stopped (30)")
    add("--tiny", action="store_true", help="small data, to check results rather than to time")
    add("--publish", action="store_true", help="write a whole run into docs/performance.md")
    given = parser.parse_args()
    if unknown := set(given.queries) - {*xmark_queries(), *full_text.SEARCHES}:
        parser.error(f"there is no query {min(unknown)}")
    partial = given.alone or given.tiny or given.queries or set(given.rows) != set(ROWS)
    if given.publish and partial:
        parser.error("--publish takes a whole run: all rows and queries, at full size, with peers")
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
    failed = False
    with ExitStack() as cleanup:
        bench = Bench(
            binary, data, sizes, patience, given.queries, given.alone, answers, report, cleanup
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
    if failed or answers.different or (given.tiny and not given.alone and answers.unchecked):
        return 1
    if given.publish:
        publish(markdown, REPOSITORY / "docs/performance.md")
    return 0


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (BenchmarkError, OSError, subprocess.CalledProcessError) as fault:
        sys.exit(f"error: {fault}")
