from contextlib import suppress
from fractions import Fraction

import pytest
from flint import fmpq
from hypothesis import given, settings
from hypothesis import strategies as st
from support import formula

from ffreduce import InputError, LimitError
from ffreduce.algebra.rational import ONE
from ffreduce.fields.exact import RationalField
from ffreduce.kinematics.momenta import Vector, read

VECTORS = {name: Vector({name: ONE}) for name in ("l", "p", "e1")}

arithmetic = st.recursive(
    st.sampled_from(["x", "y", "0", "1", "2", "17"]),
    lambda inner: (
        st.tuples(inner, st.sampled_from([" + ", "-", "*", " / "]), inner).map("".join)
        | inner.map("({})".format)
        | inner.map("-{}".format)
        | st.tuples(inner, st.integers(-2, 3)).map(lambda pair: "({})**{}".format(*pair))
    ),
    max_leaves=10,
)


@settings(max_examples=300)
@given(arithmetic)
def test_arithmetic_means_what_it_does_in_python(text):
    try:
        expected = formula(text, {"x": Fraction(1009, 313), "y": Fraction(-2003, 701)})
    except ZeroDivisionError:
        with pytest.raises(InputError, match="zero"):
            read(text, {})
    else:
        value = read(text.replace("**", "^"), {}).evaluate(
            RationalField(), {"x": fmpq(1009, 313), "y": fmpq(-2003, 701)}
        )
        assert value == fmpq(expected.numerator, expected.denominator)


TOKENS = [
    *"+-*/^().,; \n'\"[]_#é\0",
    "**",
    "l",
    "p",
    "e1",
    "x",
    "D",
    "0",
    "2",
    "9",
    "1.5",
    "1e9",
    "2j",
    "999",
    "²",
]


@settings(max_examples=1000)
@given(st.lists(st.sampled_from(TOKENS), max_size=14).map("".join) | st.text(max_size=20))
def test_any_text_is_read_or_refused_in_one_line(text):
    try:
        value = read(text, VECTORS)
    except InputError as error:
        assert str(error).isprintable()
    else:
        with suppress(LimitError):
            assert read(f"({text})", VECTORS).__class__ is value.__class__


@pytest.mark.parametrize(
    ("text", "same"),
    [
        ("1.23", "123/100"),
        ("1e-15", "1/10^15"),
        ("-2^2", "-4"),
        ("2^-1", "1/2"),
        ("2^3^2", "512"),
        ("l*p", "p.l"),
        ("(l + p)^2", "l.l + 2*l.p + p^2"),
        ("l.p^2", "(l.p)*(l.p)"),
        ("l^4", "(l.l)^2"),
        ("2*l.e1", "(2*e1).l"),
        ("d", "D"),
        ("x \u2212 1", "x - 1"),
    ],
)
def test_spellings(text, same):
    assert not read(text, VECTORS) - read(same, VECTORS)


@pytest.mark.parametrize(
    "text",
    [
        "9^9^9^9",
        "(((9^999)^999)^999)",
        "1e999999999",
        "(" * 5000 + "x" + ")" * 5000,
        "-" * 5000 + "x",
        "(a+b+c+e+f+g+h)^60",
        "x^101",
        "+".join(f"1/(x{k}+1)" for k in range(40)),
        "x+" * 60000 + "x",
    ],
    ids=lambda text: text[:20],
)
def test_limits(text):
    with pytest.raises(LimitError, match="limit"):
        read(text, VECTORS)


@pytest.mark.parametrize(
    "text", ["__import__('os')", "x(1)", "2 x", "x^y", "x^0.5", "l + 1", "1/l", "l^3", ""]
)
def test_refusals(text):
    with pytest.raises(InputError):
        read(text, VECTORS)
