"""The job `evaluate`: coefficients at a point, exact, decimal or modulo a prime."""

from collections.abc import Container
from contextlib import suppress
from dataclasses import replace
from typing import Any

from flint import acb, fmpq, fmpz

from ffreduce.algebra.expression import Expression, Rounded, number
from ffreduce.errors import InputError, LimitError
from ffreduce.fields.balls import Balls, proven, rounded, rounded_parts
from ffreduce.fields.exact import PrimeField, RationalField, residue
from ffreduce.fields.primes import imaginary_witness
from ffreduce.fields.tape import Node, Tape
from ffreduce.jobs.notes import note_input
from ffreduce.jobs.problem import Outcome, Problem
from ffreduce.kinematics.momenta import DIMENSION, IMAGINARY, symbols_in
from ffreduce.output.document import Document

MAX_DIGITS = 10_000
MAX_PRIME_BITS = 1024
COMPLEX_DIGITS = 16


def checked_digits(digits: int | None, prime: int | None, is_complex: bool) -> int | None:
    """The digits to print, once the options have been found to fit together."""
    if digits is not None and not 1 <= digits <= MAX_DIGITS:
        raise InputError(f"the number of digits must be from 1 to {MAX_DIGITS:,}, not {digits}")
    if prime is not None:
        if digits is not None or is_complex:
            raise InputError("--prime goes with neither --digits nor complex values")
        if prime.bit_length() > MAX_PRIME_BITS:
            raise LimitError(f"the modulus is longer than the limit of {MAX_PRIME_BITS} bits")
        if prime < 2 or not fmpz(prime).is_probable_prime():
            raise InputError(f"the modulus {prime} is not prime")
    return digits or (COMPLEX_DIGITS if is_complex else None)


def missing_symbols(problem: Problem) -> list[str]:
    used = symbols_in(problem.inputs()) | {DIMENSION}
    return [name for name in problem.variables if name in used]


def check_complete(problem: Problem, others: Container[str] = ()) -> None:
    """Every symbol that matters must be fixed, or be among `others`."""
    if missing := [name for name in missing_symbols(problem) if name not in others]:
        raise InputError(f"no value is given for {', '.join(missing)}; add {missing[0]}=... to --at")


def shown(value: fmpq, digits: int | None, prime: int | None) -> Expression | None:
    """An exact value as it is to be printed; None if it vanishes modulo the prime."""
    if prime is None:
        return Rounded(rounded(value, digits)) if digits else number(value)
    try:
        return number(image) if (image := residue(value, prime)) else None
    except ZeroDivisionError:
        raise InputError(
            f"a coefficient has a pole at this point modulo {prime}; take another prime"
        ) from None


def record_at_point(problem: Problem) -> tuple[Tape, Outcome[Node]]:
    """The reduction that is right at this very point, as a program whose one input is the number i."""
    prime, i = imaginary_witness()
    tape = Tape(prime)
    return tape, problem.run(tape, {IMAGINARY: tape.input(i)})


def evaluate(problem: Problem, digits: int | None = None, prime: int | None = None) -> Document:
    digits = checked_digits(digits, prime, problem.is_complex)
    check_complete(problem)
    note_input(problem)
    outcome: Outcome[Any]
    values: list[Expression | None]
    if problem.is_complex and digits:
        tape, outcome = record_at_point(problem)
        play = tape.player(list(outcome.values.values()))
        values = [
            Rounded(*rounded_parts(z, digits)) for z in proven(lambda: play(Balls(), [acb(0, 1)]), digits)
        ]
    elif prime is not None:
        tape, outcome = record_at_point(problem)
        values = [shown(x, None, prime) for x in _residues(tape, list(outcome.values.values()), prime)]
    else:
        outcome = problem.run(RationalField(), {})
        values = [shown(x, digits, None) for x in outcome.values.values()]
    coefficients = {
        key: value for key, value in zip(outcome.values, values, strict=True) if value is not None
    }
    return replace(problem.document("values", coefficients, (), outcome.sectors), prime=prime, digits=digits)


def _residues(tape: Tape, outputs: list[Node], prime: int) -> list[fmpq]:
    """Numbers that agree with the exact values modulo the prime.

    The tape is that of the rational point: a letter that vanishes only modulo the prime changes nothing.
    """
    play = tape.player(outputs)
    if prime < 2**64:
        with suppress(ZeroDivisionError):
            return [fmpq(int(value)) for value in play(PrimeField(prime), [])]
    return play(RationalField(), [])
