"""The documents and queries: made from the outside data, and kept for later runs."""

import itertools
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from xml.etree import ElementTree

from timing import BenchmarkError, progress

REPOSITORY = Path(__file__).resolve().parents[3]


@dataclass(frozen=True)
class Collection:
    """A collection of XMark's items, with so many to a file."""

    files: int
    items: int


@dataclass(frozen=True)
class Sizes:
    """A document's size is a multiple of XMark's 3.5 MB."""

    xmark: int
    large: int
    growth: int
    plays: int
    collections: tuple[Collection, ...]
    # For the everyday queries.
    articles: int
    auction: int
    # The smaller size of each idiom.
    idiom: int
    # How many library modules, of a thousand lines each, lie beside a keystroke.
    modules: int
    # How many declarations the generated parser reads.
    parsed: int


FULL = Sizes(
    xmark=10,
    large=29,
    growth=10,
    plays=37,
    collections=(Collection(2000, 190), Collection(50_000, 1)),
    articles=12,
    auction=4,
    idiom=5000,
    modules=12,
    parsed=300,
)
TINY = Sizes(
    xmark=1,
    large=1,
    growth=2,
    plays=2,
    collections=(Collection(4, 20), Collection(50, 1)),
    articles=2,
    auction=1,
    idiom=50,
    modules=2,
    parsed=3,
)


def shared(relative: str) -> Path:
    path = Path(os.environ.get("XQLENS_SHARED", REPOSITORY.parent / "shared")) / relative
    if not path.exists():
        raise BenchmarkError(f"{path} is missing; docs/testing.md says where to get it")
    return path


def xmark_queries() -> dict[str, str]:
    cases = ElementTree.parse(shared("suites/qt3/app/XMark.xml")).findall("{*}test-case")
    texts = {case.attrib["name"]: case.findtext("{*}test", "") for case in cases}
    return {f"Q{number}": texts[f"XMark-Q{number}"].strip() for number in range(1, 21)}


def bytes_in(path: Path) -> int:
    return sum(file.stat().st_size for file in [path, *path.rglob("*")] if file.is_file())


class Data:
    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self.folder = folder.resolve()
        # The cut-off stops a run, as it does the peers'.
        limits = '[limits]\nlive-seconds = inf\nlive-memory = "100 GB"\n'
        (folder / "xqlens.toml").write_text(limits)

    def made(self, name: str, make: Callable[[Path], None]) -> Path:
        """Nothing half-written ever has the final name."""
        path, partial = self.folder / name, self.folder / f"{name}.{os.getpid()}.partial"
        if not path.exists():
            progress(f"making {path}")
            make(partial)
            partial.rename(path)
        return path

    def xmark(self, scale: int) -> Path:
        def make(path: Path) -> None:
            with path.open("wb") as file:
                command = [sys.executable, str(shared("tools/xmark-scale")), str(scale)]
                subprocess.run(command, stdout=file, check=True)

        return self.made(f"x{scale}.xml", make)

    def plays(self, count: int) -> Path:
        def make(folder: Path) -> None:
            folder.mkdir()
            for play in sorted(shared("corpora/tei").glob("*.xml"))[:count]:
                shutil.copyfile(play, folder / play.name)

        return self.made(f"plays{count}", make)

    def everyday(self, sizes: Sizes) -> Path:
        """A folder with `plays`, `articles` and `auction.xml`."""

        def make(folder: Path) -> None:
            shutil.copytree(self.plays(sizes.plays), folder / "plays")
            shutil.copyfile(self.xmark(sizes.auction), folder / "auction.xml")
            (folder / "articles").mkdir()
            for article in sorted(shared("corpora/jats").glob("*.xml"))[: sizes.articles]:
                # The corpus lacks the DTD, which the peers would try to read.
                text = re.sub(rb"<!DOCTYPE[^>]*>", b"", article.read_bytes(), count=1)
                (folder / "articles" / article.name).write_bytes(text)

        return self.made("everyday" if sizes == FULL else "everyday-tiny", make)

    def rows(self, count: int) -> Path:
        """Rows that refer to one another, for the idioms."""

        def make(path: Path) -> None:
            targets = ((n, (n * n + 36 * n) % count + 1) for n in range(1, count + 1))
            rows = (f'<row id="r{n}" next="r{to}" kind="k{n % 7}">v{to}</row>' for n, to in targets)
            path.write_text(f"<rows>{''.join(rows)}</rows>")

        return self.made(f"rows{count}.xml", make)

    def items(self) -> list[str]:
        return re.findall(r"<item .*?</item>", self.xmark(1).read_text(), re.DOTALL)

    def collection(self, collection: Collection) -> Path:
        """Each file has its number, so that no two are equal. A folder holds 500 of them."""

        def make(folder: Path) -> None:
            items = itertools.cycle(self.items())
            for number in range(collection.files):
                file = folder / f"{number // 500:03}/{number:05}.xml"
                file.parent.mkdir(parents=True, exist_ok=True)
                content = "\n".join(itertools.islice(items, collection.items))
                file.write_text(f'<items n="{number}">\n{content}\n</items>\n')

        return self.made(f"items{collection.files}x{collection.items}", make)
