"""`xqlens describe` on an indexed gigabyte, as one file and as many."""

import json
import os
import subprocess
import time
from pathlib import Path
from statistics import median

from bench import Bench
from data import bytes_in
from timing import BenchmarkError, Run, Timing, duration, progress, size

TARGET = 1.0
ROUNDS = 5

# BaseX keeps the same kind of summary with each database. This lists its paths as `paths_of` does.
FACETS = """
let $lines :=
  for $node in index:facets("{database}")//(element | attribute)
  let $steps := $node/(ancestor::element, .)/(self::attribute/"@" || @name)
  return "/" || string-join($steps, "/") || " " || $node/@count
return string-join(sort($lines), "&#10;")
"""


def command(bench: Bench, cache: Path, *arguments: str) -> Run:
    """From the start of a process to its end."""
    start = time.perf_counter()
    done = subprocess.run(
        [bench.binary, *arguments],
        cwd=bench.data.folder,
        env=os.environ | {"XQLENS_CACHE_DIR": str(cache)},
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode:
        raise BenchmarkError(f"xqlens {' '.join(arguments)} says: {done.stderr}")
    return Run(time.perf_counter() - start, done.stdout)


def paths_of(description: str) -> str:
    paths = json.loads(description)["paths"]
    return "\n".join(sorted(f"{path['path']} {path['count']}" for path in paths))


def measure(bench: Bench, source: Path, files: int) -> list[str]:
    work = f"{files:,} file{'s' * (files > 1)}, {size(bytes_in(source))}"
    describe = ["describe", source.name, "--json"]
    with bench.cache() as cache:
        bare = command(bench, cache, *describe, "--no-cache")
        indexing = command(bench, cache, "index", source.name)
        rounds = ROUNDS if bench.patience.repeat else 1
        runs = [command(bench, cache, *describe) for _ in range(rounds)]
    slowest, typical = max(run.seconds for run in runs), median(run.seconds for run in runs)
    progress(f"{work}: described in {duration(typical)}, and {duration(bare.seconds)} unindexed")
    name = f"describe {source.name}"
    bench.answers.record(f"{name} from the index", equal=all(it.text == bare.text for it in runs))

    def in_basex() -> list[Timing]:
        database = f"facets-{source.stem}"
        unwanted = [f"{kind}INDEX false" for kind in ["TEXT", "ATTR", "TOKEN", "FT"]]
        bench.basex.create(database, source, *unwanted)
        return [bench.basex.measure(FACETS.format(database=database))]

    peers = bench.beside_peers(name, name, Timing(typical, paths_of(bare.text)), in_basex)
    bench.report.target(
        f"`describe` of {work}, indexed",
        f"under {duration(TARGET)}",
        f"at most {duration(slowest)}",
        met=slowest < TARGET,
    )
    times = [duration(seconds) for seconds in (bare.seconds, indexing.seconds, typical)]
    return [work, *times, str(peers[0]) if peers else ""]


def describe_indexed(bench: Bench) -> None:
    sizes = bench.sizes
    sources = [(bench.data.xmark(sizes.large * sizes.growth), 1)]
    sources += [(bench.data.collection(it), it.files) for it in sizes.collections]
    head = ["data", "`describe`, no index", "`index`", "`describe`, indexed", "BaseX, warm"]
    bench.report.detail("Structure", head, [measure(bench, *source) for source in sources])
