"""Reads R's expressions, with R's precedence."""

import math

from jlctree.base.errors import FormulaError
from jlctree.formula.labels import RESERVED
from jlctree.formula.limits import MAX_LENGTH, MAX_NESTING
from jlctree.formula.syntax import Call, Chain, Group, Keyword, Name, Node, Number, String, Unary
from jlctree.formula.tokens import BACKTICKS, Token, tokenize, unreadable

_OR, _AND, _NOT, _COMPARE, _SUM, _PRODUCT, _PERCENT, _RANGE, _SIGN, _POWER = range(1, 11)
_BINARY = {
    **dict.fromkeys(("|", "||"), _OR),
    **dict.fromkeys(("&", "&&"), _AND),
    **dict.fromkeys(("==", "!=", "<", "<=", ">", ">="), _COMPARE),
    **dict.fromkeys("+-", _SUM),
    **dict.fromkeys("*/", _PRODUCT),
    **dict.fromkeys(("%%", "%/%", "%in%"), _PERCENT),
    ":": _RANGE,
    "^": _POWER,
}
_PREFIX = {"!": _NOT, "+": _SIGN, "-": _SIGN}
_REMEDIES = {
    "=": "To compare, write ==.",
    "~": "A formula has one ~.",
    ",": "Join terms with +.",
    ")": "A term is missing, or a bracket was never opened.",
    "(": "An operator is missing. " + BACKTICKS,
}


def read_formula(text: str, argument: str) -> tuple[Node | None, Node]:
    """The two sides of a formula. The left may be absent."""
    parser = _Parser(text, argument)
    if not any(token[:2] == ("symbol", "~") for token in parser.tokens):
        raise FormulaError(
            f"{argument} must be a formula with a ~, such as '~ x + z' or 'y ~ x', "
            f"not {text[:60]!r}."
        )
    left = None if parser.at("~") else parser.expression()
    parser.expect("~")
    return left, parser.rest()


def read_expression(text: str, argument: str) -> Node:
    """One expression."""
    return _Parser(text, argument).rest()


class _Parser:
    def __init__(self, text: str, argument: str) -> None:
        if len(text) > MAX_LENGTH:
            raise FormulaError(
                f"{argument} is {len(text):,} characters long, and the limit is {MAX_LENGTH:,}. "
                "Use fewer terms or shorter names."
            )
        self.text, self.argument = text, argument
        self.tokens = tokenize(text, argument)
        self.index = self.depth = 0

    @property
    def token(self) -> Token:
        return self.tokens[self.index]

    def at(self, symbol: str, ahead: int = 0) -> bool:
        return self.tokens[self.index + ahead][:2] == ("symbol", symbol)

    def advance(self) -> Token:
        self.index += 1
        return self.tokens[self.index - 1]

    def accept(self, symbol: str) -> bool:
        found = self.at(symbol)
        self.index += found
        return found

    def expect(self, symbol: str) -> None:
        if not self.accept(symbol):
            raise self.unexpected("Close the bracket." if self.token.kind == "end" else "")

    def unexpected(self, remedy: str = "") -> FormulaError:
        kind, text, position = self.token
        if kind == "end":
            problem, usual = "it ends too soon", "Add the missing term, or 1 for none."
        elif kind == "symbol":
            problem, usual = f"unexpected {text!r}", _REMEDIES.get(text, "Check the operators.")
        else:
            problem, usual = f"unexpected {text!r}", _REMEDIES["("]
        return unreadable(self.text, self.argument, position, problem, remedy or usual)

    def rest(self) -> Node:
        node = self.expression()
        if self.token.kind != "end":
            raise self.unexpected()
        return node

    def precedence(self) -> int:
        return _BINARY.get(self.token.text, 0) if self.token.kind == "symbol" else 0

    def expression(self, above: int = 0) -> Node:
        """An expression whose operators all bind more tightly than ``above``."""
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise FormulaError(
                f"{self.argument} is nested more than {MAX_NESTING} deep. "
                "Compute the expression as a column of the data."
            )
        node = self.operand()
        while (level := self.precedence()) > above:
            rest: list[tuple[str, Node]] = []
            while self.precedence() == level:
                if rest and level == _COMPARE:
                    raise self.unexpected("Join two comparisons with &, as in a < x & x < b.")
                operator = self.advance().text
                # Powers alone group from the right.
                rest.append((operator, self.expression(level - (level == _POWER))))
            node = Chain(node, tuple(rest))
        self.depth -= 1
        return node

    def operand(self) -> Node:
        kind, text, _ = self.token
        if self.accept("("):
            inner = self.expression()
            self.expect(")")
            return Group(inner)
        if kind == "symbol" and text in _PREFIX:
            self.advance()
            return Unary(text, self.expression(_PREFIX[text]))
        if kind in ("symbol", "end"):
            raise self.unexpected()
        if kind == "name" and (text in RESERVED or text == "."):
            return self.keyword()
        self.advance()
        if kind == "number":
            return Number(_number(text.removesuffix("L")))
        if kind == "string":
            return String(text)
        if self.accept("::"):
            if self.token.kind != "name" or not self.at("(", ahead=1):
                raise self.unexpected("Only a function call may follow ::.")
            return Call(self.advance().text, self.arguments(), package=text)
        return Call(text, self.arguments()) if self.at("(") else Name(text)

    def keyword(self) -> Node:
        word = self.token.text
        if word.islower():
            raise self.unexpected(f"R reserves this word: write a column of that name as `{word}`.")
        self.advance()
        return Number(math.inf) if word == "Inf" else Keyword(word)

    def arguments(self) -> tuple[tuple[str, Node], ...]:
        self.expect("(")
        found: list[tuple[str, Node]] = []
        while not self.accept(")"):
            if found:
                self.expect(",")
            name = ""
            if self.token.kind in ("name", "backticks", "string") and self.at("=", ahead=1):
                name = self.advance().text
                self.advance()
            found.append((name, self.expression()))
        return tuple(found)


def _number(text: str) -> float:
    try:
        return float.fromhex(text) if text[:2] in ("0x", "0X") else float(text)
    except OverflowError:
        return math.inf
