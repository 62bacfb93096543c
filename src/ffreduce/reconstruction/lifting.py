"""From a polynomial's residues at several primes to its exact coefficients."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import gcd, prod

import numpy as np
from flint import fmpq

from ffreduce.algebra.polynomial import Layout, Polynomial, integers_of
from ffreduce.fields import _native
from ffreduce.fields.exact import residue
from ffreduce.fields.kernel import FASTEST, Integers, Residues

SUSPECTS = 4
MAX_DENOMINATORS = 64


@dataclass(frozen=True)
class Lifted:
    """content · polynomial, where the polynomial is primitive and its first coefficient positive."""

    content: fmpq
    polynomial: Polynomial


@dataclass(frozen=True)
class Check:
    """A point and a prime that the lift does not use. They tell when there are primes enough."""

    point: tuple[int, ...]
    prime: int


def rational_reconstruction(value: int, modulus: int) -> fmpq | None:
    """Monagan's rule: the fraction at the largest quotient in Euclid's algorithm, if that stands out."""
    best, threshold = None, modulus.bit_length() << 8
    a, b, u, v = modulus, value % modulus, 0, 1
    while b and a > threshold:
        quotient, remainder = divmod(a, b)
        if quotient > threshold:
            best, threshold = (b, v), quotient
        a, b, u, v = b, remainder, v, u - quotient * v
    return fmpq(*best) if best else None


@lru_cache(maxsize=2)
def _idempotents(primes: tuple[int, ...]) -> tuple[int, list[int]]:
    modulus = prod(primes)
    return modulus, [modulus // p * pow(modulus // p, -1, p) for p in primes]


def _integers(residues: Residues, primes: tuple[int, ...], content: fmpq) -> tuple[Integers, Integers]:
    """The integers nearest zero that are residues/content, and where they are too large to be true."""
    count, terms = residues.shape
    limbs, top = np.empty((terms, count + 1 + count // 200), np.int64), np.empty(terms)
    scales = np.array([residue(1 / content, p) for p in primes], float)
    _native.lift(FASTEST, residues, np.array(primes, float), scales, limbs, limbs.shape[1], top)
    length = limbs.shape[1]
    while length > 1 and not limbs[:, length - 1].any():
        length -= 1
    spare_bits = min(8 * count - 4, 40)
    return np.ascontiguousarray(limbs[:, :length]), np.flatnonzero(abs(top) > primes[-1] >> spare_bits)


def lift(
    symbols: tuple[str, ...],
    layout: Layout,
    keys: Integers,
    residues: Residues,
    primes: tuple[int, ...],
    check: Check,
    expected: int,
) -> Lifted | None:
    """The polynomial, if these primes suffice.

    One denominator serves all terms. It is built from a few of them, so the others need only
    as many primes as their integer numerators do.
    """
    modulus, idempotents = _idempotents(primes)
    denominator = 1
    suspects: Sequence[int] = sorted({0, len(keys) - 1})
    for _ in range(MAX_DENOMINATORS):
        fractions = (
            rational_reconstruction(
                denominator * sum(int(r) * e for r, e in zip(residues[:, t], idempotents, strict=True)),
                modulus,
            )
            for t in suspects
        )
        fraction = next((fraction for fraction in fractions if fraction is not None), None)
        if fraction is None or gcd(int(fraction.q), modulus * check.prime) != 1:
            return None
        denominator *= int(fraction.q)
        limbs, large = _integers(residues, primes, fmpq(1, denominator))
        if not len(large):
            break
        suspects = large[:: -(-len(large) // SUSPECTS)].tolist()
    else:
        return None
    if layout.weigh(keys, limbs, check.point, check.prime)[0] != expected * denominator % check.prime:
        return None
    divisor = _content(limbs)
    if limbs.shape[1] == 1:
        limbs //= divisor
    elif divisor != 1:
        limbs, _ = _integers(residues, primes, fmpq(divisor, denominator))
    return Lifted(fmpq(divisor, denominator), Polynomial(symbols, layout, keys, limbs))


def _content(limbs: Integers) -> int:
    """The greatest common divisor, with the sign of the first coefficient."""
    first = integers_of(limbs[:1])[0]
    divisor = gcd(*integers_of(limbs[:: max(1, len(limbs) // 16)]))
    if divisor != 1 and limbs.shape[1] == 1:
        divisor = gcd(divisor, int(np.gcd.reduce(limbs[limbs % divisor != 0])))
    elif divisor != 1:
        divisor = gcd(divisor, *integers_of(limbs))
    return divisor if first > 0 else -divisor
