"""Text to `Expression`, by a grammar that knows only arithmetic. The text is never run.

    sum     = product {("+" | "-") product}
    product = signed {("*" | "/") signed}
    signed  = ("+" | "-") signed | atom [("^" | "**") signed]
    atom    = number | date | name | name "(" arguments ")" | "(" sum ")"

The first argument of `where` is a comparison of two sums; no other place takes one.
"""

import math
import numbers
import re
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import date, datetime
from functools import reduce
from typing import NamedTuple

from colloc.errors import InputError, require_number, suggestion
from colloc.model.dates import SPACING, date_at, is_date
from colloc.model.expression import Expression, apply, number, symbol
from colloc.model.operations import COMPARISONS, FUNCTIONS

MOST_NESTING = 100

# Regular expressions count superscripts and fractions as letters, but x² must not become a name.
_NOT_LETTERS = "²³¹⁰-ⁿ¼-¾⅐-⅟"
NAME = re.compile(rf"[^\W\d{_NOT_LETTERS}][^\W{_NOT_LETTERS}]*")
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    rf"|(?P<name>{NAME.pattern})"
    r"|(?P<sign>\*\*|<=|>=|\S)"
)
_SPELLINGS = {"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan", "pow": "^"}
_EXCERPT = 30


class _Token(NamedTuple):
    kind: str
    text: str
    column: int


def parse(source: object, place: str = "expression") -> Expression:
    """The expression that `source`, text, a number or a date, stands for. Errors name `place`."""
    if isinstance(source, Expression):
        return source
    if isinstance(source, date):
        source = source.isoformat()
    if isinstance(source, bool) or not isinstance(source, str | numbers.Real):
        raise InputError(f"{place}: expected a number or an expression, not {source!r}.")
    if not isinstance(source, str):
        return number(require_number(place, source))
    try:
        return _Parser(source, place).whole()
    except RecursionError:
        # The caller has used most of the stack. A new thread has all of its own.
        with ThreadPoolExecutor(1) as fresh_stack:
            return fresh_stack.submit(_Parser(source, place).whole).result()


def _tokens(text: str) -> Iterator[_Token]:
    position = 0
    while found := _TOKEN.search(text, position):
        found = date_at(text, found.start()) or found
        yield _Token(found.lastgroup or "", found.group(), found.start())
        position = found.end()


class _Parser:
    def __init__(self, text: str, place: str) -> None:
        self._text, self._place = text, place
        self._unread = [_Token("end", "", len(text)), *reversed([*_tokens(text)])]
        self._depth = 0

    def whole(self) -> Expression:
        expression = self._sum()
        self._expect("")
        return expression

    def _sum(self) -> Expression:
        expression = self._product()
        while op := self._take("+", "-"):
            expression = apply(op, expression, self._product())
        return expression

    def _product(self) -> Expression:
        expression = self._signed()
        while op := self._take("*", "/"):
            expression = apply(op, expression, self._signed())
        return expression

    def _signed(self) -> Expression:
        # Every way of nesting passes through here, so one count bounds the recursion.
        if self._depth > MOST_NESTING:
            raise self._error(f"nested more than {MOST_NESTING} levels deep")
        self._depth += 1
        if sign := self._take("+", "-"):
            expression = -self._signed() if sign == "-" else self._signed()
        else:
            expression = self._atom()
            if self._take("^", "**"):
                expression **= self._signed()
        self._depth -= 1
        return expression

    def _atom(self) -> Expression:
        token = self._unread[-1]
        if self._take("("):
            expression = self._sum()
            self._expect(")")
            return expression
        if token.kind == "date":
            return self._date(self._unread.pop())
        if token.kind not in ("number", "name"):
            raise self._unexpected("a number, a name or '('")
        self._unread.pop()
        if token.kind == "name":
            return self._call(token) if self._take("(") else symbol(token.text)
        if math.isinf(float(token.text)):
            raise self._error("the number is too large", token)
        return number(float(token.text))

    def _date(self, token: _Token) -> Expression:
        if not is_date(token.text):
            advice = f" Write a date as 2024-01-31. {SPACING}"
            raise self._error(f"{token.text} looks like a date", token, advice)
        try:
            datetime.fromisoformat(token.text)
        except ValueError:
            raise self._error(f"there is no date {token.text}", token, f" {SPACING}") from None
        return symbol(token.text)

    def _call(self, name: _Token) -> Expression:
        op = _SPELLINGS.get(name.text, name.text)
        if op not in FUNCTIONS and op != "^":
            advice = f" To multiply, write {name.text}*(...)." + suggestion(name.text, FUNCTIONS)
            raise self._error(f"unknown function {name.text!r}", name, advice)
        # pow(a, b) is printed, and so saved, as a^(b): two levels, which must parse again.
        self._depth += op == "^"
        arguments = [self._comparison() if op == "where" else self._sum()]
        while self._take(","):
            arguments.append(self._sum())
        self._depth -= op == "^"
        self._expect(")")
        if op in ("min", "max") and len(arguments) > 2:
            return reduce(lambda first, second: apply(op, first, second), arguments)
        arity = 2 if op == "^" else FUNCTIONS[op].arity
        if len(arguments) != arity:
            count = f"{arity} or more" if op in ("min", "max") else arity
            wanted = f"{count} arguments" if arity > 1 else f"{count} argument"
            raise self._error(f"{name.text} takes {wanted}, not {len(arguments)}", name)
        return apply(op, *arguments)

    def _comparison(self) -> Expression:
        left = self._sum()
        op = self._take(*COMPARISONS)
        if not op:
            raise self._unexpected("<, <=, > or >=")
        return apply(op, left, self._sum())

    def _take(self, *texts: str) -> str:
        return self._unread.pop().text if self._unread[-1].text in texts else ""

    def _expect(self, text: str) -> None:
        if self._unread[-1].text != text:
            raise self._unexpected(f"an operator or {text!r}" if text else "an operator")
        self._unread.pop()

    def _unexpected(self, wanted: str) -> InputError:
        token = self._unread[-1]
        if token.text in COMPARISONS or token.text == "if":
            advice = " For a choice, write where(x > 0, a, b)."
        elif token.kind == "sign" and token.text not in "+-**/^(),":
            advice = " An expression holds only numbers, names, + - * / ^ and functions."
        elif token.kind in ("name", "number") and wanted.startswith("an operator"):
            advice = " To multiply, write *, as in 2*x."
        else:
            advice = ""
        found = repr(token.text) if token.text else "the end"
        return self._error(f"expected {wanted} but found {found}", advice=advice)

    def _error(self, cause: str, token: _Token | None = None, advice: str = "") -> InputError:
        column = (token or self._unread[-1]).column
        first, last = max(column - _EXCERPT, 0), column + _EXCERPT
        before, after = "..." if first else "", "..." if last < len(self._text) else ""
        excerpt = before + self._text[first:last] + after
        return InputError(f"{self._place}: {cause}, at column {column + 1} of {excerpt!r}.{advice}")
