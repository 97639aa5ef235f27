"""Runs query files on Saxon-HE. Prints a JSON list of what each gave, one item a line."""

import json
import sys
from pathlib import Path

import saxonche


def run(processor: saxonche.PySaxonProcessor, path: Path) -> str:
    query = processor.new_xquery_processor()
    query.set_query_base_uri(path.resolve().as_uri())
    try:
        result = query.run_query_to_value(query_text=path.read_text("utf-8"), encoding="UTF-8")
    except saxonche.PySaxonApiError as error:
        return f"error: {error}"
    items = [] if result is None else [result.item_at(at) for at in range(result.size)]
    return "".join(item.get_string_value("UTF-8") + "\n" for item in items)


saxon = saxonche.PySaxonProcessor(license=False)
print(json.dumps([run(saxon, Path(name)) for name in sys.argv[1:]]))
