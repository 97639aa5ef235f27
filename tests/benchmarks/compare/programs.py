"""Whole programs that nobody wrote for this benchmark: QT3's demos, and a generated parser."""

import re
from pathlib import Path
from xml.etree import ElementTree

import generated_parser
from bench import Bench
from data import Data, shared
from everyday import report_worst
from side_by_side import COLUMNS, compare

DEMOS = "suites/qt3/app/Demos"
NAMES = [
    f"programs/{name}"
    for name in ("sudoku", "ray-tracer", "currency-chart", "rex-parser", "generated-parser")
]


def demo(name: str) -> str:
    case = ElementTree.parse(shared(f"{DEMOS}.xml")).find(f"{{*}}test-case[@name='{name}']")
    assert case is not None
    return case.findtext("{*}test", "")


def with_locations(text: str, folder: Path) -> str:
    """The ray tracer imports its modules by namespace alone, whose last part names the file."""
    imports = r'import module namespace \w+="[^"]*/(\w+)"'
    return re.sub(imports, lambda it: f'{it[0]} at "{(folder / it[1]).as_uri()}.xq"', text)


def copy_of_demos(data: Data, folder: Path) -> Path:
    """Below the folder that the queries may read."""
    target = folder / "demos"

    def make(partial: Path) -> None:
        partial.mkdir()
        for file in shared(DEMOS).iterdir():
            text = with_locations(file.read_text("latin-1"), target)
            (partial / file.name).write_text(text, "latin-1")

    return data.made(str(target.relative_to(data.folder)), make)


def queries(bench: Bench) -> dict[str, str]:
    folder = copy_of_demos(bench.data, bench.data.everyday(bench.sizes))
    size = bench.sizes.parsed

    def on(file: str, text: str) -> str:
        document = f'doc("{(folder / file).as_uri()}")'
        return text.replace("$input-context := .;", f"$input-context := {document};")

    chart = (folder / "currencysvg.xq").read_text("latin-1")
    parser = (folder / "RexParser.xq").read_text("latin-1")
    call = f'count(p:parse-S(string-join((1 to {size * 3}) ! "ad"))//*)'
    texts = [
        demo("sudoku"),
        on("scene.xml", with_locations(demo("raytracer"), folder)),
        on("GBPNoon.xml", chart),
        re.sub(r'p:parse-S\("(ad)+"\)', call, parser),
        generated_parser.query(size),
    ]
    return dict(zip(NAMES, texts, strict=True))


def against_peers(bench: Bench) -> None:
    chosen = bench.chosen(queries(bench))
    found = compare(bench, chosen) if chosen else {}
    if not found:
        return
    rows = [[name, *comparison.cells()] for name, comparison in found.items()]
    bench.report.detail("Whole programs", ["program", *COLUMNS][: len(rows[0])], rows)
    if not bench.alone:
        report_worst(bench, f"{len(chosen)} whole programs", found, len(chosen))
