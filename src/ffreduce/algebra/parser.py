"""A parser for arithmetic expressions. Text is data: nothing in it is ever executed."""

import re
from collections.abc import Iterator
from typing import Generic, Protocol, TypeVar

from flint import fmpq, fmpz

from ffreduce.errors import InputError, LimitError, quoted

MAX_NESTING = 100
MAX_DECIMAL_EXPONENT = 1000

NAME = r"[A-Za-z][A-Za-z0-9_]*"
DECIMAL = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_TOKEN = re.compile(rf"(?P<number>{DECIMAL}(?:[ij]\b)?)|(?P<name>{NAME})|(?P<sign>\*\*|\S)")
# Word processors and web pages put these in the place of the plain signs.
_PLAIN = str.maketrans("\u2212\u2013\u00b7\u00d7\u200b", "--.* ")

V = TypeVar("V")


class Builder(Protocol[V]):
    """What to make of the parts of an expression."""

    def number(self, text: str) -> V: ...
    def name(self, text: str) -> V: ...
    def negate(self, value: V) -> V: ...
    def add(self, terms: list[V]) -> V: ...
    def multiply(self, left: V, right: V) -> V: ...
    def divide(self, left: V, right: V) -> V: ...
    def dot(self, left: V, right: V) -> V: ...
    def power(self, base: V, exponent: V) -> V: ...


def exact_decimal(text: str) -> fmpq:
    """The value of an unsigned decimal: 1.23 is 123/100."""
    mantissa, _, exponent = text.lower().partition("e")
    whole, _, fraction = mantissa.partition(".")
    if len(exponent) > 8 or abs(int(exponent or 0)) > MAX_DECIMAL_EXPONENT:
        raise LimitError(f"the exponent of {quoted(text)} is past the limit of {MAX_DECIMAL_EXPONENT}")
    shift = int(exponent or 0) - len(fraction)
    return fmpq(fmpz(whole + fraction) * 10 ** max(shift, 0), 10 ** max(-shift, 0))


def parse(text: str, builder: Builder[V]) -> V:
    """Read + - * / ^ ** and brackets, and the scalar product a.b, which binds tightest."""
    parser = _Parser(_TOKEN.finditer(text.translate(_PLAIN)), builder)
    try:
        value = parser.sum()
    except ZeroDivisionError:
        raise InputError("it divides by zero") from None
    if parser.token:
        raise parser.unexpected("an operator such as *")
    return value


class _Parser(Generic[V]):
    def __init__(self, tokens: Iterator[re.Match[str]], builder: Builder[V]) -> None:
        self.tokens, self.builder, self.depth = tokens, builder, 0
        self.token = next(tokens, None)

    def take(self, *signs: str) -> str | None:
        if self.token is None or (sign := self.token["sign"]) not in signs:
            return None
        self.token = next(self.tokens, None)
        return str(sign)

    def unexpected(self, wanted: str) -> InputError:
        if self.token is None:
            return InputError(f"it ends where {wanted} should follow")
        return InputError(f"{quoted(self.token[0])} at column {self.token.start() + 1} should be {wanted}")

    def sum(self) -> V:
        terms = [self.product()]
        while sign := self.take("+", "-"):
            terms.append(self.product() if sign == "+" else self.builder.negate(self.product()))
        return terms[0] if len(terms) == 1 else self.builder.add(terms)

    def product(self) -> V:
        value = self.factor()
        while sign := self.take("*", "/"):
            value = (self.builder.multiply if sign == "*" else self.builder.divide)(value, self.factor())
        return value

    def factor(self) -> V:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise LimitError(f"it is nested deeper than the limit of {MAX_NESTING} levels")
        if sign := self.take("+", "-"):
            value = self.factor() if sign == "+" else self.builder.negate(self.factor())
        else:
            value = self.atom()
            if self.take("."):
                value = self.builder.dot(value, self.atom())
            if self.take("^", "**"):
                value = self.builder.power(value, self.factor())
        self.depth -= 1
        return value

    def atom(self) -> V:
        if self.take("("):
            value = self.sum()
            if not self.take(")"):
                raise self.unexpected("an operator or )")
            return value
        if (token := self.token) is None or token["sign"]:
            raise self.unexpected("a number, a name or (")
        self.token = next(self.tokens, None)
        return self.builder.number(token[0]) if token["number"] else self.builder.name(token[0])
