"""Paging through a table of a million rows and saving it, beside SQLite with the same rows."""

import csv
import random
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from bench import Bench
from data import FULL
from server import Json, Query
from timing import duration, percentile, progress, size

PAGE, PAGES, TARGET = 100, 40, 0.05
REGIONS = ["north", "south", "east", "west", "Île-de-France", "Åland", "overseas"]

Sale = tuple[str, str, str, int]


@dataclass(frozen=True)
class Order:
    """What a table is asked for, and the same in SQL."""

    name: str
    sql: str
    sort: int | None = None
    descending: bool = False
    find: str = ""


ORDERS = [
    Order("as evaluated", "ORDER BY rowid"),
    Order("sorted by a number", "ORDER BY amount, rowid", sort=3),
    Order("sorted by a text, descending", "ORDER BY item DESC, rowid", sort=2, descending=True),
    Order("filtered", "WHERE region LIKE '%st%' OR item LIKE '%st%' ORDER BY rowid", find="st"),
]
VALUES = "string($s/@id)", "string($s/@region)", "string($s/item)", "xs:integer($s/amount)"
TABLES = {
    "stored elements": "$sales",
    "arrays": f"for $s in $sales return [{', '.join(VALUES)}]",
}


def sales(count: int) -> Iterator[Sale]:
    numbers = random.Random(1)
    for number in range(count):
        item = f"part {numbers.randrange(count):x}"
        yield f"n{number}", numbers.choice(REGIONS), item, numbers.randrange(100_000)


def write_sales(path: Path, count: int) -> None:
    row = '<sale id="{}" region="{}"><item>{}</item><amount>{}</amount></sale>\n'
    with path.open("w", encoding="utf-8") as file:
        file.write("<sales>\n")
        file.writelines(row.format(*sale) for sale in sales(count))
        file.write("</sales>\n")


def timed(query: Query, method: str, params: Json) -> tuple[float, Json]:
    start = time.perf_counter()
    reply = query.server.ask(method, query.params | params)
    return reply.arrived - start, reply.result


def as_texts(rows: list[Sale]) -> list[list[str]]:
    return [[str(value) for value in row] for row in rows]


class Tables:
    def __init__(self, bench: Bench, database: sqlite3.Connection) -> None:
        self.bench, self.database = bench, database
        self.pages: list[list[str]] = []
        self.slowest_first, self.slowest_later = 0.0, 0.0

    def page_through(self, name: str, query: Query) -> None:
        """The first order is asked for first, as an editor would, and gives the columns' names."""
        columns: list[str] = []
        for order in ORDERS:
            sort = None if order.sort is None else columns[order.sort]
            params = {"sort": sort, "descending": order.descending, "filter": order.find}
            params["filterIds"] = False
            first, table = timed(query, "xqlens/table", params | {"offset": 0, "limit": PAGE})
            columns = table["columns"]

            start = time.perf_counter()
            self.database.execute(f"SELECT * FROM sales {order.sql} LIMIT {PAGE}").fetchall()
            theirs = time.perf_counter() - start
            expected = self.database.execute(f"SELECT * FROM sales {order.sql}").fetchall()

            times, equal = [], table["total"] == len(expected)
            for offset in random.Random(2).choices(range(len(expected)), k=PAGES):
                paging = {"offset": offset, "limit": PAGE}
                seconds, table = timed(query, "xqlens/table", params | paging)
                times.append(seconds)
                texts = [[cell["text"] for cell in row] for row in table["rows"]]
                equal &= texts == as_texts(expected[offset : offset + PAGE])
            self.bench.answers.record(f"tables/{name}, {order.name}", equal=equal)

            median, high = percentile(times, 50), percentile(times, 95)
            self.slowest_first = max(self.slowest_first, first)
            self.slowest_later = max(self.slowest_later, high)
            self.pages.append([name, order.name, *map(duration, (first, theirs, median, high))])
            progress(" | ".join(self.pages[-1]))

    def export(self, query: Query, folder: Path) -> None:
        """The memory is the most that the server held above what it had before."""
        server, rows = query.server, []
        for extension in ("csv", "jsonl", "xlsx"):
            target = folder / f"sales.{extension}"
            Path(f"/proc/{server.process.pid}/clear_refs").write_text("5")
            before = server.memory("VmHWM")
            seconds, _ = timed(query, "xqlens/export", {"target": target.as_uri()})
            added = server.memory("VmHWM") - before
            rows.append([extension, duration(seconds), size(target.stat().st_size), size(added)])
            progress(" | ".join(rows[-1]))

        start = time.perf_counter()
        with (folder / "peer.csv").open("w", encoding="utf-8-sig", newline="") as file:
            found = self.database.execute("SELECT * FROM sales")
            writer = csv.writer(file)
            writer.writerow(column[0] for column in found.description)
            writer.writerows(found)
        seconds, written = time.perf_counter() - start, (folder / "peer.csv").read_bytes()
        rows.append(["csv, by SQLite and Python", duration(seconds), size(len(written)), ""])
        equal = (folder / "sales.csv").read_bytes() == written
        self.bench.answers.record("tables/csv", equal=equal)
        head = ["format", "time", "file", "added memory"]
        self.bench.report.detail("Saving the table of stored elements", head, rows)


def pages_and_exports(bench: Bench) -> None:
    count = 1_000_000 if bench.sizes == FULL else 2_000
    document = bench.data.made(f"sales{count}.xml", lambda path: write_sales(path, count))
    bench.report.version(f"SQLite {sqlite3.sqlite_version}")
    with (
        closing(sqlite3.connect(":memory:")) as database,
        bench.server() as server,
        tempfile.TemporaryDirectory(dir=bench.data.folder) as folder,
    ):
        database.execute("CREATE TABLE sales (id TEXT, region TEXT, item TEXT, amount INTEGER)")
        database.executemany("INSERT INTO sales VALUES (?, ?, ?, ?)", sales(count))
        tables = Tables(bench, database)
        prolog = f"declare variable $sales := doc('{document.name}')/sales/sale;"
        for number, (name, body) in enumerate(TABLES.items()):
            with closing(Query(server, f"table{number}", f"{prolog}\n{body}")) as query:
                # The very first page still builds what the IDs of the document's nodes rest on.
                query.steps()
                query.lenses()
                tables.page_through(name, query)
                if number == 0:
                    tables.export(query, Path(folder))

    head = ["rows", "order", "first page", "SQLite's first page", "later pages, p50", "p95"]
    bench.report.detail(f"Pages of a table of {count:,} rows", head, tables.pages)
    later, first = duration(tables.slowest_later), duration(tables.slowest_first)
    bench.report.target(
        f"a page of a table of {count:,} rows, also sorted or filtered",
        "50 ms, after the first page of an order",
        f"p95 {later} at worst; a first page up to {first}",
        met=tables.slowest_later <= TARGET,
    )
