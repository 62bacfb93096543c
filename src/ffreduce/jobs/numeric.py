"""The job `evaluate`: coefficients at a point, exact, decimal or modulo a prime."""

from contextlib import suppress
from dataclasses import replace

from flint import acb, fmpz

from ffreduce.algebra.expression import Expression, Rounded, number
from ffreduce.errors import InputError, LimitError
from ffreduce.fields.balls import Balls, proven, rounded, rounded_parts
from ffreduce.fields.exact import PrimeField, RationalField, residue
from ffreduce.fields.primes import imaginary_witness
from ffreduce.fields.tape import Node, Tape
from ffreduce.jobs.notes import note_input
from ffreduce.jobs.problem import Key, Outcome, Problem
from ffreduce.kinematics.momenta import DIMENSION, IMAGINARY, symbols_in
from ffreduce.output.document import Document

MAX_DIGITS = 10_000
MAX_PRIME_BITS = 1024
COMPLEX_DIGITS = 16


def check_digits(digits: int | None) -> None:
    if digits is not None and not 1 <= digits <= MAX_DIGITS:
        raise InputError(f"the number of digits must be from 1 to {MAX_DIGITS:,}, not {digits}")


def check_complete(problem: Problem) -> None:
    used = symbols_in(problem.inputs()) | {DIMENSION}
    if missing := [name for name in problem.variables if name in used]:
        raise InputError(f"no value is given for {', '.join(missing)}; add {missing[0]}=... to --at")


def record_at_point(problem: Problem) -> tuple[Tape, Outcome[Node]]:
    """The reduction that is right at this very point, as a program whose one input is the number i."""
    prime, i = imaginary_witness()
    tape = Tape(prime)
    return tape, problem.run(tape, {IMAGINARY: tape.input(i)})


def evaluate(problem: Problem, digits: int | None = None, prime: int | None = None) -> Document:
    check_digits(digits)
    if prime is not None:
        if digits is not None or problem.is_complex:
            raise InputError("--prime goes with neither --digits nor complex values")
        if prime.bit_length() > MAX_PRIME_BITS:
            raise LimitError(f"the modulus is longer than the limit of {MAX_PRIME_BITS} bits")
        if prime < 2 or not fmpz(prime).is_probable_prime():
            raise InputError(f"the modulus {prime} is not prime")
    check_complete(problem)
    note_input(problem)
    if prime is not None:
        return _modular(problem, prime)
    values: dict[Key, Expression]
    if problem.is_complex:
        tape, outcome = record_at_point(problem)
        play, digits = tape.player(list(outcome.values.values())), digits or COMPLEX_DIGITS
        balls = proven(lambda: play(Balls(), [acb(0, 1)]), digits)
        values = {
            key: Rounded(*rounded_parts(z, digits)) for key, z in zip(outcome.values, balls, strict=True)
        }
        return replace(problem.document("values", values, (), outcome.sectors), digits=digits)
    exact = problem.run(RationalField(), {})
    values = {key: Rounded(rounded(x, digits)) if digits else number(x) for key, x in exact.values.items()}
    return replace(problem.document("values", values, (), exact.sectors), digits=digits)


def _modular(problem: Problem, prime: int) -> Document:
    """The exact values modulo the prime. A letter that vanishes only there makes no special point."""
    tape, outcome = record_at_point(problem)
    play, images = tape.player(list(outcome.values.values())), None
    if prime < 2**64:
        with suppress(ZeroDivisionError):
            images = [int(value) for value in play(PrimeField(prime), [])]
    if images is None:
        try:
            images = [residue(value, prime) for value in play(RationalField(), [])]
        except ZeroDivisionError:
            raise InputError(
                f"a coefficient has a pole at this point modulo {prime}; take another prime"
            ) from None
    values = {key: number(image) for key, image in zip(outcome.values, images, strict=True) if image}
    return replace(problem.document("values", values, (), outcome.sectors), prime=prime)
