"""How often a query is repeated, and the statistic that is taken of its times."""

import math
import statistics
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

# A run that takes longer than this many seconds needs no warming up, and is not repeated.
SLOW = 3.0
MOST_RUNS = 200
# A JIT is still at work while a round takes less than this share of the best before it.
IMPROVING = 0.95
LEAST_ROUNDS = 3


class BenchmarkError(Exception):
    """Something that makes the figures worthless, in words for the user."""


class CutOffError(Exception):
    """A run was stopped, since it took too long."""


@dataclass(frozen=True)
class Run:
    seconds: float
    text: str


@dataclass(frozen=True)
class Timing:
    """The median time of a query and its result; or the cut-off that it passed, and no result."""

    seconds: float
    text: str | None

    def __str__(self) -> str:
        return f"> {self.seconds:g} s" if self.text is None else duration(self.seconds)


@dataclass(frozen=True)
class Patience:
    """The seconds for which a query is repeated, and those after which one run is stopped."""

    repeat: float
    cut_off: float

    def runs(self, run: Callable[[], float], least: int) -> list[float]:
        """Repeats until the time is up and there are enough runs; once if there is no time."""
        end, times = time.monotonic() + self.repeat, [run()]
        while self.repeat and len(times) < MOST_RUNS:
            if len(times) >= least and time.monotonic() > end:
                break
            times.append(run())
        return times

    def measure(self, first: Callable[[], Run], again: Callable[[], float], *, jit: bool) -> Timing:
        """The first run only warms up. With `jit`, so do runs for twice the time of repeating."""
        try:
            warm = time.monotonic() + 2 * self.repeat
            answer = first()
            if answer.seconds > SLOW or not self.repeat:
                return Timing(answer.seconds, answer.text)
            while jit and time.monotonic() < warm:
                again()
            return Timing(statistics.median(self.runs(again, least=3)), answer.text)
        except CutOffError:
            return Timing(self.cut_off, None)

    def measure_settled(self, first: Callable[[], Run], again: Callable[[], float]) -> Timing:
        """For a JVM: the median of its best round of repeats, once rounds stop getting faster."""
        try:
            answer = first()
            if answer.seconds > SLOW or not self.repeat:
                return Timing(answer.seconds, answer.text)
            end, rounds = time.monotonic() + 10 * self.repeat, list[float]()
            while len(rounds) < LEAST_ROUNDS or rounds[-1] < IMPROVING * min(rounds[:-1]):
                rounds.append(statistics.median(self.runs(again, least=3)))
                if time.monotonic() > end:
                    break
            return Timing(min(rounds), answer.text)
        except CutOffError:
            return Timing(self.cut_off, None)


def percentile(times: Sequence[float], percent: int) -> float:
    """By nearest rank."""
    return sorted(times)[math.ceil(len(times) * percent / 100) - 1]


def figure(value: float) -> str:
    """Three significant digits, without an exponent."""
    digits = 2 - math.floor(math.log10(value)) if value > 0 else 0
    return f"{value:,.{max(digits, 0)}f}"


def duration(seconds: float) -> str:
    return f"{figure(seconds)} s" if seconds >= 1 else f"{figure(seconds * 1000)} ms"


def size(count: int) -> str:
    return f"{figure(count / 1e6)} MB"


def progress(message: str) -> None:
    print(message, file=sys.stderr, flush=True)
