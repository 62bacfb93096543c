"""The expressions that results are made of."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal

from flint import fmpq

from ffreduce.algebra.polynomial import Polynomial, evaluate_terms
from ffreduce.fields.base import Ring, T, power
from ffreduce.fields.exact import PrimeField
from ffreduce.fields.primes import KERNEL_BITS


@dataclass(frozen=True, slots=True)
class Name:
    """A symbol or a definition."""

    text: str


@dataclass(frozen=True, slots=True)
class Sum:
    terms: tuple[Expression, ...]


@dataclass(frozen=True, slots=True)
class Product:
    """A rational number times powers; those with a negative exponent are the denominator."""

    number: fmpq
    factors: tuple[tuple[Expression, int], ...] = ()


@dataclass(frozen=True, slots=True)
class Rounded:
    """A number with as many digits as it shows."""

    real: Decimal
    imaginary: Decimal | None = None


Expression = Name | Sum | Product | Polynomial | Rounded


def number(value: int | fmpq) -> Product:
    return Product(fmpq(value))


def constant(expression: Expression) -> fmpq | None:
    """The expression's value if it is a plain rational number."""
    return expression.number if isinstance(expression, Product) and not expression.factors else None


def product(scale: fmpq, factors: tuple[tuple[Expression, int], ...]) -> Expression:
    """Of factors that are distinct, and not products themselves."""
    alone = len(factors) == 1 and factors[0][1] == 1 and scale == 1
    return factors[0][0] if alone else Product(scale, factors)


def multiply(factors: Iterable[tuple[Expression, int]], scale: int | fmpq = 1) -> Expression:
    """A product in which numbers are multiplied out and equal factors are joined."""
    total = fmpq(scale)
    exponents: dict[Expression, int] = {}
    for factor, exponent in factors:
        inner = factor if isinstance(factor, Product) else Product(fmpq(1), ((factor, 1),))
        total *= inner.number**exponent
        for base, count in inner.factors:
            exponents[base] = exponents.get(base, 0) + count * exponent
    kept = tuple((base, count) for base, count in exponents.items() if count and total)
    return product(total, kept)


def add(terms: Iterable[Expression]) -> Expression:
    """A flat sum, with its plain numbers joined in the place of the first."""
    flat: list[Expression] = []
    total, place = fmpq(0), 0
    for term in terms:
        for part in term.terms if isinstance(term, Sum) else (term,):
            if (value := constant(part)) is None:
                flat.append(part)
            else:
                total, place = total + value, place if total else len(flat)
    if total or not flat:
        flat.insert(place, number(total))
    return flat[0] if len(flat) == 1 else Sum(tuple(flat))


def parts(expressions: Iterable[Expression]) -> Iterator[Expression]:
    """The expressions and everything inside them, each object once."""
    stack, seen = list(expressions), set()
    while stack:
        if id(part := stack.pop()) not in seen:
            seen.add(id(part))
            yield part
            if isinstance(part, Sum):
                stack += part.terms
            elif isinstance(part, Product):
                stack += [base for base, _ in part.factors]


def names_in(expressions: Iterable[Expression]) -> Iterator[str]:
    for part in parts(expressions):
        if isinstance(part, Name):
            yield part.text
        elif isinstance(part, Polynomial):
            yield from part.used_symbols


def evaluate(expression: Expression, ring: Ring[T], values: Mapping[str, T]) -> T:
    """The value of an exact expression, given those of its names."""
    match expression:
        case Name(text):
            return values[text]
        case Sum(terms):
            one = ring.number(1)
            return ring.dot([(evaluate(term, ring, values), one) for term in terms])
        case Product(scale, factors):
            result = None
            for base, exponent in sorted(factors, key=lambda factor: factor[1] < 0):
                value = evaluate(base, ring, values)
                value = power(value if exponent > 0 else ring.number(1) / value, abs(exponent))
                result = value if result is None else result * value
            return ring.number(scale) if result is None else result * ring.number(scale)
        case Polynomial(symbols, layout, keys, limbs):
            used = expression.used_symbols
            point = [values[symbol] if symbol in used else ring.number(0) for symbol in symbols]
            if isinstance(ring, PrimeField) and ring.prime >> KERNEL_BITS == 0:
                return ring.number(layout.weigh(keys, limbs, [int(x) for x in point], ring.prime)[0])
            return evaluate_terms(ring, expression.terms(), point)
    raise TypeError("a rounded number has no exact value")
