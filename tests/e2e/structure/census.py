"""Prints the paths of some XML files as Python's own parser finds them, for comparison."""

import json
import re
import sys
from collections import Counter, defaultdict
from xml.etree import ElementTree

counts: Counter[str] = Counter()
files: defaultdict[str, set[str]] = defaultdict(set)
values: defaultdict[str, Counter[str]] = defaultdict(Counter)


def note(path: str, file: str, text: str) -> None:
    counts[path] += 1
    files[path].add(file)
    value = re.sub(r"[ \t\r\n]+", " ", text).strip(" ")
    if len(value.encode()) <= 200:
        values[path][value] += 1


def visit(element: ElementTree.Element, above: str, file: str) -> None:
    path = f"{above}/{element.tag}"
    note(path, file, "".join(element.itertext()))
    for name, value in element.attrib.items():
        note(f"{path}/@{name}", file, value)
    for child in element:
        visit(child, path, file)


for argument in sys.argv[1:]:
    visit(ElementTree.parse(argument).getroot(), "", argument)
found = {
    path: {
        "count": count,
        "files": len(files[path]),
        "distinct": len(values[path]),
        "values": values[path].most_common(10),
    }
    for path, count in counts.items()
}
json.dump(found, sys.stdout)
