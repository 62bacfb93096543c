"""Values that the user gives to symbols."""

import numbers
import re
from collections.abc import Collection, Mapping
from decimal import Decimal
from fractions import Fraction

from flint import fmpq

from ffreduce.algebra.rational import Rational, terms_of
from ffreduce.errors import InputError, located, quoted
from ffreduce.kinematics import momenta
from ffreduce.kinematics.momenta import DIMENSION, symbols_in
from ffreduce.kinematics.space import has_decimals

Number = int | float | complex | Fraction | Decimal | str
Point = str | Mapping[str, Number]
"""`"s=3/2,D=6.32"`, or a mapping. A float stands for the decimal that Python prints for it."""

Complex = tuple[fmpq, fmpq]


def assignments(point: Point | None) -> dict[str, str]:
    """Each symbol's value as text."""
    if isinstance(point, str):
        # A comma inside brackets belongs to a complex number.
        entries = [entry for entry in re.findall(r"(?:\([^(),=]*,[^(),=]*\)|[^,])+", point) if entry.strip()]
        if bad := [entry for entry in entries if entry.count("=") != 1]:
            raise InputError(f"{quoted(bad[0].strip())} is not of the form symbol=value, such as s=3/2")
        pairs = [(name, value) for name, _, value in (entry.partition("=") for entry in entries)]
    else:
        pairs = [(str(name), _text(value)) for name, value in (point or {}).items()]
    texts: dict[str, str] = {}
    for name, value in pairs:
        name = DIMENSION if name.strip() == "d" else name.strip()
        if texts.setdefault(name, value.strip()) != value.strip():
            raise InputError(f"{quoted(name)} is given two values")
    return texts


def _text(value: object) -> str:
    if isinstance(value, numbers.Rational):
        return str(fmpq(int(value.numerator), int(value.denominator)))
    return str(value)


def read_point(point: Point | None, symbols: Collection[str]) -> dict[str, Rational]:
    """The values, in the order of `symbols`. They may hold the symbols that remain free."""
    values = {}
    for name, text in assignments(point).items():
        if name not in symbols:
            raise InputError(f"{quoted(name)} is an unknown symbol; the symbols are {', '.join(symbols)}")
        with located(f"the value {quoted(text)} of {name}"):
            text = re.sub(r"^\(([^(),]*),([^(),]*)\)$", r"(\1) + (\2)*1j", text)
            values[name] = momenta.scalar(momenta.read(text, {}, symbols, imaginary=True))
            others = symbols_in([values[name]])
            if DIMENSION in others or (name == DIMENSION and others):
                raise InputError("the dimension and the kinematics cannot depend on each other")
    # A value may use a symbol that has a value itself, as in "s=4*m2,m2=1".
    for _ in range(len(values).bit_length() + 1):
        if not (used := symbols_in(values.values()) & values.keys()):
            return {name: values[name] for name in symbols if name in values}
        known = {name: values[name] for name in used if not symbols_in([values[name]]) & values.keys()}
        try:
            values = {name: value.substitute(known) for name, value in values.items()}
        except ZeroDivisionError:
            raise InputError("a value divides by a symbol that is given the value zero") from None
    raise InputError(f"the value of {min(used)} depends on itself, or on too long a chain of values")


def point_has_decimals(point: Point | None) -> bool:
    return any(map(has_decimals, assignments(point).values()))


def complex_value(value: Rational) -> Complex:
    """The real and imaginary parts of a value without symbols."""
    parts = []
    for polynomial in (value.numerator, value.denominator):
        sums = [fmpq(0), fmpq(0)]
        for monomial, coefficient in terms_of(polynomial):
            sums[sum(monomial) % 2] += coefficient * (-1) ** (sum(monomial) // 2)
        parts += sums
    a, b, c, d = parts
    if not (norm := c * c + d * d):
        raise InputError("a complex value divides by zero")
    return (a * c + b * d) / norm, (b * c - a * d) / norm
