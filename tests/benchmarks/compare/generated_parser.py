"""Generates a parser in XQuery for a small expression language, and a text for it to read.

Parser generators such as REx write code that no person would. A table-driven scanner reads one
character in each tail call. One flat sequence holds the scanner's state and the trees made so far,
and is taken apart and put together for every token. Each rule is a chain of `let`, and copies its
children into a new element.
"""

from dataclasses import dataclass
from pathlib import Path
from random import Random

RUNTIME = Path(__file__).with_name("generated_parser.xq")


@dataclass(frozen=True)
class Repeat:
    """Symbols that come any number of times, or with `once` at most once."""

    symbols: list["Symbol"]
    once: bool = False


@dataclass(frozen=True)
class Choice:
    branches: list[list["Symbol"]]


# A string is the name of a rule, or else a token.
Symbol = str | Repeat | Choice

OPERATORS = {
    "Or": ["or"],
    "And": ["and"],
    "Comparison": ["=", "!=", "<", "<=", ">", ">="],
    "Concatenation": ["||"],
    "Range": ["to"],
    "Sum": ["+", "-"],
    "Product": ["*", "div", "mod"],
    "Union": ["|", "union"],
    "Intersection": ["intersect", "except"],
    "Mapping": ["!"],
    "Path": ["/", "//"],
}
# The scanner's codes for these are their positions, from 1.
NAMED_TOKENS = ["Space", "Name", "Number", "String", "End"]
# The scanner gives all other characters the class of this one.
OTHER = "~"
LETTERS = "abcdefghijklmnopqrstuvwxyz"


def grammar() -> dict[str, list[Symbol]]:
    """An LL(1) grammar, whose first rule is the start."""
    binding: list[Symbol] = ["$", "Name", Choice([["in"], [":="]]), "Single"]
    rules: dict[str, list[Symbol]] = {
        "Program": [Repeat(["Declaration", ";"]), "End"],
        "Declaration": ["define", "Name", "{", "List", "}"],
        "List": ["Single", Repeat([",", "Single"])],
        "Single": [Choice([["Loop"], ["Condition"], ["Or"]])],
        "Loop": [Choice([["for"], ["let"]]), *binding, "return", "Single"],
        "Condition": ["if", "(", "List", ")", "then", "Single", "else", "Single"],
        "Step": ["Primary", Repeat(["[", "List", "]"])],
        "Primary": [Choice([["Number"], ["String"], ["$", "Name"], ["(", "List", ")"], ["Call"]])],
        "Call": ["Name", Repeat(["(", Repeat(["List"], once=True), ")"], once=True)],
    }
    for (name, operators), operand in zip(OPERATORS.items(), [*OPERATORS, "Step"][1:], strict=True):
        rules[name] = [operand, Repeat([Choice([[it] for it in operators]), operand])]
    return rules


class Generator:
    def __init__(self) -> None:
        self.rules = grammar()
        self.tokens = list(NAMED_TOKENS)
        self.functions: list[str] = []
        self.loops = 0

    def code(self, token: str) -> int:
        if token not in self.tokens:
            self.tokens.append(token)
        return self.tokens.index(token) + 1

    def first(self, symbols: list[Symbol]) -> list[int]:
        """The tokens that the symbols can start with."""
        match symbols[0]:
            case Choice(branches):
                return [token for branch in branches for token in self.first(branch)]
            case Repeat(repeated):
                return self.first(repeated) + self.first(symbols[1:])
            case rule if rule in self.rules:
                return self.first(self.rules[rule])
            case token:
                return [self.code(token)]

    def starts(self, symbols: list[Symbol]) -> str:
        return " or ".join(f"$state[$p:next] = {token}" for token in self.first(symbols))

    def clauses(self, symbols: list[Symbol]) -> str:
        peek = "let $state := p:peek($input, $state)\n"
        return "".join(f"{peek}let $state := {self.expression(it)}\n" for it in symbols)

    def expression(self, symbol: Symbol) -> str:
        failed = "if ($state[$p:failure]) then $state\nelse "
        match symbol:
            case Choice([*others, last]):
                tests = "".join(
                    f"if ({self.starts(it)}) then {self.clauses(it)}return $state\nelse "
                    for it in others
                )
                return f"({failed}{tests}{self.clauses(last)}return $state)"
            case Repeat(repeated, once):
                self.loops += 1
                name = f"p:loop{self.loops}"
                rest = "$state" if once else f"{name}($input, $state)"
                body = f"if ({self.starts(repeated)}) then {self.clauses(repeated)}return {rest}"
                self.declare(
                    name, f"{failed}let $state := p:peek($input, $state) return {body} else $state"
                )
                return f"{name}($input, $state)"
            case str(rule) if rule in self.rules:
                return f"p:read-{rule}($input, p:keep-space($input, $state))"
            case token:
                return f"p:shift({self.code(str(token))}, $input, $state)"

    def declare(self, name: str, body: str) -> None:
        signature = "($input as xs:string, $state as item()+) as item()+"
        self.functions.append(f"declare function {name}{signature} {{\n{body}\n}};\n")

    def scanner(self) -> tuple[list[dict[str, int]], list[int]]:
        """For each state of the automaton, its moves and the token that it accepts, or 0."""
        in_string = dict.fromkeys(map(chr, range(9, 127)), 4) | {'"': 5}
        word, space = dict.fromkeys(LETTERS, 2), dict.fromkeys(" \n", 1)
        digit = dict.fromkeys("0123456789", 3)
        moves = [space | word | digit | {'"': 4, "\0": 6}, space, word, digit, in_string, {}, {}]
        accepts = [0, 1, 2, 3, 0, 4, 5]
        named_states = len(moves)
        for token in self.tokens[len(NAMED_TOKENS) :]:
            state = 0
            for character in token:
                if moves[state].get(character, 0) < named_states:
                    moves[state][character] = len(moves)
                    moves.append(dict(word) if token.isalpha() else {})
                    accepts.append(self.code("Name") if token.isalpha() else 0)
                state = moves[state][character]
            accepts[state] = self.code(token)
        return moves, accepts

    def text(self) -> str:
        for name, symbols in self.rules.items():
            wrap = f'return p:wrap($state, "{name}", $height)'
            self.declare(
                f"p:read-{name}", f"let $height := count($state)\n{self.clauses(symbols)}{wrap}"
            )
        moves, accepts = self.scanner()
        columns = [tuple(it.get(chr(code), 0) for it in moves) for code in range(128)]
        classes = list(dict.fromkeys(columns))
        tables = {
            "CLASS": [classes.index(column) for column in columns],
            "OTHER": [classes.index(columns[ord(OTHER)])],
            "STATES": [len(moves)],
            "MOVE": [state for column in classes for state in column],
            "ACCEPT": accepts,
        }
        declarations = [
            f"declare variable $p:{name} as xs:integer+ := ({', '.join(map(str, table))});\n"
            for name, table in tables.items()
        ]
        prolog = 'declare namespace p = "urn:parser";\n' + "".join(declarations)
        return prolog + RUNTIME.read_text("utf-8") + "".join(self.functions)


def expression(random: Random, depth: int) -> str:
    if depth == 0:
        return random.choice(["$total", "1872", '"Grüße aus Köln"', "title", "order", "now()"])
    a, b, c = (expression(random, random.randrange(depth)) for _ in range(3))
    operator = random.choice(random.choice(list(OPERATORS.values())))
    forms = [
        f"{a} {operator} {b}",
        f"{a} {operator} {b}[{c}]",
        f"format({a}, {b})",
        f"(if ({a})\n  then {b} else {c})",
        f"(for $item in {a}\n  return {b})",
    ]
    return random.choice(forms)


def query(declarations: int) -> str:
    """Parses a program with so many declarations, and sums up its tree."""
    random = Random(1)
    program = "".join(f"define part {{ {expression(random, 6)} }};\n" for _ in range(declarations))
    return (
        f"{Generator().text()}\nlet $tree := p:parse('{program}')\n"
        "return (name($tree), count($tree//*), count($tree//Call), string-length($tree))"
    )
