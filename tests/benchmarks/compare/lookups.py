"""Finding nodes by a value, in spellings that mean the same and so should cost the same."""

from bench import Bench
from side_by_side import COLUMNS, compare
from timing import duration

PROLOG = 'declare variable $auction := doc("auction.xml");\n'
MOST_LAG = 0.002
SPELLINGS = {
    "attribute": '$auction//*[@id = "person77"]',
    "attribute-eq": '$auction//*[@id eq "person77"]',
    "attribute-reversed": '$auction//*["person77" = @id]',
    "attribute-variable": 'let $id := "person77" return $auction//*[@id = $id]',
    "attribute-where": 'for $e in $auction//* where $e/@id = "person77" return $e',
    "attribute-parent": '$auction//@id[. = "person77"]/..',
    "attribute-any-of": '$auction//*[@id = ("person77", "item77")]',
    "attribute-function": (
        'declare function local:find($id) { $auction//*[@id = $id] }; local:find("person77")'
    ),
    "text": '$auction//*[text() = "Yes"]',
    "text-parent": '$auction//text()[. eq "Yes"]/..',
    "element": '$auction//name[. = "Bent Burnard"]',
    "element-eq": '$auction//name[. eq "Bent Burnard"]',
    "child": '$auction//person[name = "Bent Burnard"]',
    "child-where": 'for $p in $auction//person where $p/name = "Bent Burnard" return $p',
}


def queries() -> dict[str, str]:
    return {f"lookups/{name}": PROLOG + text for name, text in SPELLINGS.items()}


def against_peers(bench: Bench) -> None:
    chosen = bench.chosen(queries())
    found = compare(bench, chosen) if chosen else {}
    if not found:
        return
    rows = [
        [name, f"`{chosen[name].removeprefix(PROLOG)}`", *comparison.cells()]
        for name, comparison in found.items()
    ]
    bench.report.detail("Lookups by value", ["query", "text", *COLUMNS][: len(rows[0])], rows)
    if bench.alone:
        return
    lag, worst = max((it.ours.seconds - it.better, name) for name, it in found.items())
    bench.report.target(
        f"a lookup by value, in {len(chosen)} spellings",
        "at most 2 ms slower than the better peer",
        f"at worst {duration(abs(lag))} {'slower' if lag > 0 else 'faster'} ({worst})",
        met=len(found) == len(chosen) and lag <= MOST_LAG,
    )
