"""Reads what the editor saved, and works out what it should hold, with Python's own library.

`peer.py QUESTION PATH` prints the answer as JSON.
"""

import csv
import json
import re
import sys
import zipfile
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

TEI = "{http://www.tei-c.org/ns/1.0}"
SHEET = "{http://schemas.openxmlformats.org/spreadsheetml/2006/main}"


def documents(folder: Path) -> list[tuple[str, Element]]:
    return [(file.name, ElementTree.parse(file).getroot()) for file in sorted(folder.glob("*.xml"))]


def text_of(element: Element) -> str:
    return " ".join("".join(element.itertext()).split())


def read_table(file: Path) -> list[list[str]]:
    """The rows of a CSV or a TSV file."""
    with file.open(encoding="utf-8-sig", newline="") as lines:
        return list(csv.reader(lines, delimiter="\t" if file.suffix == ".tsv" else ","))


def read_workbook(file: Path) -> list[list[str]]:
    """The rows of the first sheet. A cell that is a formula reads as `formula`."""
    with zipfile.ZipFile(file) as book:
        parts = {name: book.read(name) for name in book.namelist()}
    shared = ElementTree.fromstring(parts.get("xl/sharedStrings.xml", b"<none/>"))

    def value(cell: Element) -> str:
        if cell.find(f"{SHEET}f") is not None:
            return "formula"
        text = "".join(cell.itertext())
        return "".join(shared[int(text)].itertext()) if cell.get("t") == "s" else text

    sheet = ElementTree.fromstring(parts["xl/worksheets/sheet1.xml"])
    return [[value(cell) for cell in row] for row in sheet.iter(f"{SHEET}row")]


def lines_by_speaker(folder: Path) -> dict[str, int]:
    """The verse lines that stand directly in each speaker's speeches, in the scenes of the acts."""
    lines: Counter[str] = Counter()
    for _, play in documents(folder):
        for speech in play.iterfind("{*}text/{*}body/{*}div/{*}div/{*}sp"):
            lines[speech.get("who", "")] += len(speech.findall(f"{TEI}l"))
    return dict(+lines)


def speeches_on_madness(folder: Path) -> list[dict[str, str]]:
    return [
        {"file": name, "title": play.findtext(f".//{TEI}title", ""), "text": text_of(speech)}
        for name, play in documents(folder)
        for speech in play.iter(f"{TEI}sp")
        if re.search(r"\bmadness\b", text_of(speech), re.IGNORECASE)
    ]


def affiliations(folder: Path) -> list[dict[str, str]]:
    return [
        {"file": name, "country": ", ".join(map(text_of, affiliation.findall("country")))}
        for name, article in documents(folder)
        for affiliation in article.iter("aff")
    ]


QUESTIONS: dict[str, Callable[[Path], object]] = {
    "table": read_table,
    "workbook": read_workbook,
    "lines-by-speaker": lines_by_speaker,
    "speeches-on-madness": speeches_on_madness,
    "affiliations": affiliations,
}

if __name__ == "__main__":
    json.dump(QUESTIONS[sys.argv[1]](Path(sys.argv[2])), sys.stdout)
