"""Writes library modules for the keystroke row, in the style of a project's helpers."""

from pathlib import Path

LINES = 1000

HEAD = """module namespace m{module} = "urn:library:{module}";

declare namespace map = "http://www.w3.org/2005/xpath-functions/map";

declare variable $m{module}:names := map {{ "row": "tr", "cell": "td", "note": "aside" }};

declare function m{module}:render0($node as node(), $depth as xs:integer) as item()* {{
  string-length($node) + $depth
}};
"""

# Each group calls the one before it, so that no function is unused.
GROUP = """
(:~ The words of a text that are longer than {limit} characters. :)
declare function m{module}:words{n}($text as xs:string?) as xs:string* {{
  for $word in tokenize(normalize-space($text), " ")
  where string-length($word) > {limit}
  order by lower-case($word)
  return replace($word, "[.,;]$", "")
}};

declare function m{module}:tally{n}($words as xs:string*) as map(xs:string, xs:integer) {{
  fold-left($words, map {{}}, function($counts, $word) {{
    map:put($counts, $word, ($counts($word), {n})[1] + 1)
  }})
}};

declare function m{module}:render{n}($node as node(), $depth as xs:integer) as item()* {{
  typeswitch ($node)
    case text() return
      sum(m{module}:tally{n}(m{module}:words{n}($node))?*)
    case element(part{n}) return
      element {{ $m{module}:names?row }} {{
        attribute class {{ "level-" || $depth }},
        <span id="{{ $node/@id }}">{{ $node/*[@kind = "k{n}"][1]/string() }}</span>
      }}
    default return
      if ($depth ge 2) then count($node/ancestor-or-self::*)
      else $node/node() ! m{module}:render{before}(., $depth + 1)
}};
"""
GROUPS = -(-LINES // GROUP.count("\n"))


def write(folder: Path, modules: int) -> None:
    folder.mkdir()
    for module in range(modules):
        groups = (
            GROUP.format(module=module, n=n, before=n - 1, limit=(module + n) % 5)
            for n in range(1, GROUPS + 1)
        )
        (folder / f"m{module}.xqm").write_text(HEAD.format(module=module) + "".join(groups))


def main_query(folder: Path, modules: int, number: int) -> str:
    """Calls into every module. Only its last line depends on `number`."""
    imports = "".join(
        f'import module namespace m{module} = "urn:library:{module}"\n'
        f'  at "{(folder / f"m{module}.xqm").as_uri()}";\n'
        for module in range(modules)
    )
    calls = ", ".join(f"m{module}:render{GROUPS}($note, 0)" for module in range(modules))
    return f"""{imports}
for $note in (<note>A first note, with <b>bold</b> words.</note>, <note>And a second.</note>)
let $weights := ({calls})
return sum($weights) + {number}"""
