"""What the steps inside functions cost: for the result, and with a million calls."""

import tempfile
import time
from pathlib import Path

from bench import Bench
from server import Query, Server
from timing import BenchmarkError, duration, percentile, progress, size

EDITS = 30
# The limits of one live step.
LIVE_SECONDS, LIVE_MEMORY = 10, 2_000_000_000
# Two medians this close are the same, as far as a run can tell.
NOISE = 1.05

FUNCTIONS = r"""
declare function local:words($text) { tokenize(lower-case($text), "\W+")[string-length() > 3] };
declare function local:weight($item) {
  let $words := local:words($item/description)
  where exists($words)
  return count(distinct-values($words)) + count($item/mailbox/mail[date])
};
"""
CALLED = """declare function local:digits($n) {
  for $digit in string-to-codepoints(string($n))
  where $digit mod 2 = 0
  return $digit - 48
};
"""


def report(prefix: str, number: int) -> str:
    """No number comes twice, so that each edit makes all calls again."""
    return f"sum(for $item in /site/regions//item return {prefix}:weight($item) + {number})"


def time_result(query: Query, text: str) -> float:
    query.edit(text)
    seconds = query.result().seconds
    # Nothing of this query may still run when the other is timed.
    query.steps()
    query.diagnostics()
    return seconds


def result_beside_probes(bench: Bench, server: Server, folder: Path) -> None:
    """The functions of a module that is not open get no probes, and are otherwise the same."""
    document = bench.data.xmark(bench.sizes.large)
    module = folder / "weights.xqm"
    module.write_text('module namespace w = "w";' + FUNCTIONS.replace("local:", "w:"))
    imports = f'import module namespace w = "w" at "{module.as_uri()}";'
    probed = Query(server, "probed", FUNCTIONS + report("local", 0), document)
    plain = Query(server, "plain", imports + report("w", 0), document)
    if probed.result().text != plain.result().text:
        raise BenchmarkError("the functions give another result from a module")
    if not any("function" in step for step in probed.steps()):
        raise BenchmarkError("the functions have no steps")
    with_probes, without = [], []
    for number in range(1, 1 + (EDITS if bench.patience.repeat else 1)):
        with_probes.append(time_result(probed, FUNCTIONS + report("local", number)))
        without.append(time_result(plain, imports + report("w", number)))
    ours, other = percentile(with_probes, 50), percentile(without, 50)
    work = "the result of a query with steps in its functions"
    measured = f"{duration(ours)}, and {duration(other)} without"
    progress(f"{work}: {measured}")
    bench.report.target(work, "no later than without", measured, met=ours <= other * NOISE)


def many_calls(bench: Bench, server: Server) -> None:
    calls = 1_000_000 if bench.patience.repeat else 1000
    query = Query(server, "calls", "0")
    query.steps()
    query.edit(f"{CALLED}sum((1 to {calls}) ! local:digits(.))")
    start = time.perf_counter()
    result = query.result()
    steps = query.steps()
    seconds, peak = time.perf_counter() - start, server.memory("VmHWM")
    digits = [int(digit) for number in range(1, calls + 1) for digit in str(number)]
    even = [digit for digit in digits if digit % 2 == 0]
    counts = {step["text"].split()[0]: step["count"] for step in steps if "function" in step}
    found = [counts["declare"], counts["for"], counts["where"], int(result.text)]
    bench.answers.record("calls", equal=found == [calls, len(digits), len(even), sum(even)])
    work = f"every step of a function that is called {calls:,} times"
    measured = f"{duration(seconds)} and {size(peak)}; the result in {duration(result.seconds)}"
    progress(f"{work}: {measured}")
    is_within = seconds <= LIVE_SECONDS and peak <= LIVE_MEMORY
    bench.report.target(work, "within 10 s and 2 GB", measured, met=is_within)


def in_functions(bench: Bench) -> None:
    with tempfile.TemporaryDirectory(dir=bench.data.folder) as folder, bench.server() as server:
        result_beside_probes(bench, server, Path(folder))
    with bench.server() as server:
        many_calls(bench, server)
