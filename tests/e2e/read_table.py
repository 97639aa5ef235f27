"""Reads a saved table with Python's own readers, or openpyxl, and prints its rows as JSON."""

import csv
import json
import sys
from pathlib import Path


def refuse(constant: str) -> None:
    raise ValueError(f"{constant} is not JSON")


def workbook_rows(path: Path) -> object:
    """A formula is `{"formula": text}`, so that it differs from a string."""
    import openpyxl
    from openpyxl.utils.escape import unescape

    def value(kind: str, content: object) -> object:
        if kind == "f":
            return {"formula": content}
        return unescape(content) if isinstance(content, str) else content

    (sheet,) = openpyxl.load_workbook(path).worksheets
    return [[value(cell.data_type, cell.value) for cell in row] for row in sheet.iter_rows()]


def rows(path: Path) -> object:
    if path.suffix == ".xlsx":
        return workbook_rows(path)
    if path.suffix == ".json":
        return json.loads(path.read_text("utf-8"), parse_constant=refuse)
    if path.suffix == ".jsonl":
        with path.open(encoding="utf-8") as lines:
            return [json.loads(line, parse_constant=refuse) for line in lines]
    with path.open(encoding="utf-8-sig", newline="") as file:
        dialect = "excel-tab" if path.suffix == ".tsv" else "excel"
        return list(csv.reader(file, dialect, strict=True))


print(json.dumps(rows(Path(sys.argv[1]))))
