"""Makes random calls of BaseX's functions, and records what `basex` answers.

python3 record.py COUNT SEED > cases.txt
"""

import json
import pathlib
import random
import subprocess
import sys
import tempfile

WORDS = [
    "a",
    "b",
    "name",
    "x y",
    " pad ",
    "1st",
    "a_b",
    "é",
    "名前",
    "𝄞",
    "",
    "",
    "-",
    "1.5",
    "a:b",
    "<&>",
    "_",
    'q"q',
    "t\tt",
    "l\nl",
    "c\r\nc",
    "b\\n",
    "s/s",
    "1,5",
    "p;p",
    "€",
]
SEPARATORS = {"comma": ",", "semicolon": ";", "colon": ":", "tab": "\t", "space": " ", "|": "|"}


def literal(text):
    escapes = {"&": "&amp;", '"': '""', "\n": "&#10;", "\r": "&#13;", "\t": "&#9;"}
    return '"' + "".join(escapes.get(c, c) for c in text) + '"'


def options(chosen):
    def value(it):
        if isinstance(it, str):
            return literal(it)
        return random.choice(["true()", '"yes"'] if it else ["false()", '"no"'])

    return "map{" + ",".join(f'"{name}":{value(it)}' for name, it in chosen.items()) + "}"


def flags(*names):
    return {name: random.random() < 0.5 for name in names if random.random() < 0.5}


def csv_case():
    separator = random.choice(list(SEPARATORS))
    chosen = flags("header", "lax", "quotes", "backslashes")
    chosen |= {"separator": separator, "format": random.choice(["direct", "attributes", "xquery"])}

    def field():
        word = random.choice(WORDS)
        return '"' + word.replace('"', '""') + '"' if random.random() < 0.4 else word

    end = random.choice(["\n", "\r\n", "\r"])
    rows = [[field() for _ in range(random.randint(0, 4))] for _ in range(random.randint(0, 4))]
    # BaseX takes an empty first line for the header, and we do not.
    text = (
        "h" + end.join(SEPARATORS[separator].join(row) for row in rows) + random.choice(["", end])
    )
    if random.random() < 0.2:
        text += "".join(random.choices('a""\\\n' + SEPARATORS[separator], k=8))
    parsed = f"csv:parse({literal(text)},{options(chosen)})"
    if random.random() < 0.5:
        return parsed
    if chosen["format"] == "attributes" and chosen.get("header"):
        # BaseX 9.7 cannot write an empty name, and looks for escapes in the others.
        parsed = 'csv:parse("p,q r&#10;1,2&#10;3",map{"header":true(),"format":"attributes"})'
    written = (
        chosen | flags("quotes", "backslashes") | {"separator": random.choice(list(SEPARATORS))}
    )
    return f"csv:serialize({parsed},{options(written)})"


def json_value(depth, names):
    kind = random.randrange(7 if depth else 4)
    members = range(random.randint(0, 3))
    if kind < 2:
        return json.dumps(random.choice(WORDS), ensure_ascii=random.random() < 0.5)
    if kind == 2:
        return random.choice(["0", "-1", "2.50", "1e3", "1E-7", "12345678901"])
    if kind == 3:
        return random.choice(["true", "false", "null"])
    if kind == 4:
        return "[" + ",".join(json_value(depth - 1, names) for _ in members) + "]"
    keys = random.sample(names, len(members))
    return "{" + ",".join(f"{json.dumps(key)}:{json_value(depth - 1, names)}" for key in keys) + "}"


def json_ml(depth):
    element = [random.choice(["a", "b", "é", "x-y", "a", "b", "a", "b", "1st"])]
    if random.random() < 0.5:
        element.append(
            {name: random.choice(WORDS) for name in random.sample("pq", random.randint(0, 2))}
        )
    for _ in range(random.randint(0, 3) if depth else 0):
        # BaseX keeps two texts in a row apart, which XML cannot.
        after_text = len(element) > 1 and isinstance(element[-1], str)
        element.append(json_ml(depth - 1) if after_text else random.choice(["t", "u v", ["e"]]))
    return element


def json_case():
    form = random.choice(["direct", "direct", "attributes", "basic", "xquery", "jsonml"])
    only_parses = random.random() < 0.5
    # BaseX 9.7 writes a key without its escapes, which is no JSON.
    names = sorted(it for it in set(WORDS) if only_parses or not set(it) & set('"\\\t\n'))
    text = json.dumps(json_ml(2)) if form == "jsonml" else json_value(3, names)
    if random.random() < 0.05:
        text = text[:-1]
    chosen = flags("lax", "merge", "strings") | {"format": form}
    if form == "attributes" and chosen.get("merge") and ("[" in text or '"":' in text):
        # BaseX 9.7 takes an item for the pair before it, and loses the type of an empty key.
        chosen["merge"] = False
    if only_parses:
        return f"json:parse({literal(text)},{options(chosen | flags('escape'))})"
    parsed = f"json:parse({literal(text)},{options(chosen)})"
    written = f"json:serialize({parsed},{options(chosen | flags('indent'))})"
    # The order of a map's keys is each engine's own.
    return f"parse-json({written})" if form == "xquery" and "{" in text else written


def main():
    random.seed(sys.argv[2])
    cases = [random.choice([csv_case, json_case])() for _ in range(int(sys.argv[1]))]
    calls = ",\n".join(f"local:show(function() {{ {case} }})" for case in cases)
    prolog = pathlib.Path(__file__).with_name("prolog.xq").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder:
        query = pathlib.Path(folder, "cases.xq")
        query.write_text(f'{prolog}string-join(({calls}), "&#10;")', encoding="utf-8")
        run = subprocess.run(
            ["basex", "-w", "-smethod=text", query], capture_output=True, check=True
        )
    for case, answer in zip(cases, run.stdout.decode().split("\n"), strict=True):
        print(f"{case}\n=> {answer}")


main()
