"""The figures as Markdown."""

import os
import platform
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

from timing import BenchmarkError

BEGIN, END = "<!-- figures -->\n", "<!-- end of figures -->\n"


def table(head: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [head, ["---"] * len(head), *rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def hardware() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    processor = model[1] if model else platform.machine()
    cores = len(os.sched_getaffinity(0))
    return f"{cores} cores of {processor}, {memory:.0f} GB, {platform.system()}"


def ticks() -> tuple[int, int]:
    """The processor time that this machine has used, and that which its host has kept from it."""
    user, nice, system, _, _, irq, softirq, steal = map(
        int, Path("/proc/stat").read_text().split()[1:9]
    )
    return user + nice + system + irq + softirq, steal


def withheld(since: tuple[int, int]) -> str:
    used, stolen = (now - then for now, then in zip(ticks(), since, strict=True))
    share = round(100 * stolen / max(used + stolen, 1))
    return f"; the host withheld {share}% of the processor time asked for" if share else ""


@dataclass
class Report:
    versions: list[str] = field(default_factory=list)
    targets: list[list[str]] = field(default_factory=list)
    details: list[str] = field(default_factory=list)
    start: tuple[int, int] = field(default_factory=ticks)

    def version(self, version: str) -> None:
        if version not in self.versions:
            self.versions.append(version)

    def target(self, work: str, target: str, measured: str, *, met: bool) -> None:
        self.targets.append([work, target, measured, "met" if met else "**missed**"])

    def detail(self, title: str, head: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
        self.details.append(f"### {title}\n\n{table(head, rows)}")

    def markdown(self, checks: str) -> str:
        setting = f"{hardware()}{withheld(self.start)}. {'; '.join(self.versions)}. {checks}"
        targets = [table(["work", "target", "measured", ""], self.targets)] if self.targets else []
        return "\n\n".join([setting, *targets, *self.details]) + "\n"


def publish(markdown: str, page: Path) -> None:
    before, begin, rest = page.read_text().partition(BEGIN)
    _, end, after = rest.partition(END)
    if not end:
        raise BenchmarkError(f"{page} lacks the comments that mark the place of the figures")
    page.write_text(f"{before}{begin}\n{markdown}\n{end}{after}")
