"""Checks that the engines agree, whatever their serializers are free to choose."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from xml.etree import ElementTree

from timing import BenchmarkError, Timing, progress

Form = Callable[[str], str]


def in_order(text: str) -> str:
    return ElementTree.canonicalize(f"<result>{text}</result>")


def items(text: str) -> list[str]:
    """Elements in their canonical form, and atomic values by line."""
    result = ElementTree.fromstring(f"<result>{text}</result>")
    values = [line for line in (result.text or "").splitlines() if line]
    for element in result:
        values += [line for line in (element.tail or "").splitlines() if line]
        element.tail = None
        values.append(ElementTree.canonicalize(ElementTree.tostring(element)))
    return values


def in_any_order(text: str) -> str:
    return "\n".join(sorted(items(text)))


def digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


class Answers:
    """Keeps the peers' answers in a folder, for runs without them."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(exist_ok=True)
        self.folder = folder
        self.equal: list[str] = []
        self.different: list[str] = []
        self.unchecked: list[str] = []
        self.failed: list[str] = []

    def has(self, question: str) -> bool:
        return (self.folder / digest(question)).exists()

    def record(self, name: str, *, equal: bool) -> None:
        (self.equal if equal else self.different).append(name)
        if not equal:
            progress(f"{name}: THE RESULTS DIFFER")

    @contextmanager
    def attempt(self, name: str) -> Iterator[None]:
        """An error in one query fails the run, but the other queries are still measured."""
        try:
            yield
        except (BenchmarkError, ElementTree.ParseError) as error:
            self.failed.append(name)
            progress(f"{name} FAILED: {str(error).splitlines()[0]}")

    def check(
        self, name: str, question: str, ours: Timing, peers: list[Timing], form: Form = in_order
    ) -> None:
        """`question` tells the query and its data from all others."""
        kept = self.folder / digest(question)
        theirs = {form(peer.text) for peer in peers if peer.text is not None}
        if len(theirs) == 1:
            kept.write_text(min(theirs))
        elif not peers and kept.exists():
            theirs = {kept.read_text()}
        if ours.text is None or not theirs:
            self.unchecked.append(name)
            return
        versions = [form(ours.text), *theirs]
        self.record(name, equal=len(set(versions)) == 1)
        if len(set(versions)) > 1:
            stem = self.folder / name.replace("/", "-")
            for number, text in enumerate(versions):
                Path(f"{stem}.{'peer' if number else 'xqlens'}{number}").write_text(text)
            progress(f"they are in {stem}.*")

    def summary(self) -> str:
        parts = [f"{len(self.equal)} results were checked and are equal."]
        if self.different:
            parts.append(f"**These differ: {', '.join(self.different)}.**")
        if self.failed:
            parts.append(f"**These failed: {', '.join(self.failed)}.**")
        if self.unchecked:
            parts.append(f"With nothing to compare: {', '.join(self.unchecked)}.")
        return " ".join(parts)
