"""The terms of one polynomial modulo a prime, from its tables of buckets."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from math import exp, log
from typing import Self

import numpy as np

from ffreduce.algebra.polynomial import WORD_BITS, Layout
from ffreduce.errors import UnluckyPoint
from ffreduce.fields import _native, kernel
from ffreduce.fields.kernel import FASTEST, Integers, Residues
from ffreduce.fields.primes import roots_of_unity

DIGIT_BITS = WORD_BITS // 3


def marked_bases(base: tuple[int, ...], layout: Layout, prime: int) -> list[tuple[int, ...]]:
    """The base point, then for each word the point at which a term is g^(that word) times larger."""
    g = roots_of_unity(prime)[WORD_BITS]
    marks = [(word, pow(g, 1 << shift, prime)) for word, shift, _ in layout.slots.tolist()]
    return [
        tuple(a * mark % prime if word == marked else a for a, (word, mark) in zip(base, marks, strict=True))
        for marked in range(-1, layout.words)
    ]


@lru_cache(maxsize=4)
def _logarithms(prime: int) -> Residues:
    """The rows that peel.h describes."""
    roots, size = roots_of_unity(prime), 1 << DIGIT_BITS
    bases = [roots[DIGIT_BITS], pow(roots[WORD_BITS], -1, prime), pow(roots[2 * DIGIT_BITS], -1, prime)]
    unity, *undo = kernel.powers(bases, DIGIT_BITS, prime) % prime
    order = unity.argsort()
    # Less one, so that rounding in the kernel can only start a search too early.
    starts = np.searchsorted(unity[order], np.arange(size + 1) * (prime / size) - 1)
    return np.array(
        [np.append(unity[order], prime), np.append(order, -1), starts, *(np.append(u, 0) for u in undo)]
    )


@dataclass(frozen=True)
class Status:
    """How far a polynomial is known."""

    found: int
    missing: float
    """An estimate of the terms still to find; zero only when there are none."""
    saturated: bool
    """Whether the last table was so full that the estimate is a mere lower bound."""


@dataclass(frozen=True)
class Peeling:
    """The terms found so far, and the tables without them."""

    layout: Layout
    prime: int
    ends: tuple[int, ...]
    directions: tuple[tuple[int, ...], ...]
    buckets: Residues
    keys: Integers
    values: Residues
    status: Status

    @classmethod
    def start(cls, layout: Layout, prime: int) -> Self:
        sums, keys = np.empty((0, 1 + layout.words)), np.empty((0, layout.words), np.int64)
        return cls(layout, prime, (), (), sums, keys, sums, Status(0, 1, False))

    def extended(self, direction: tuple[int, ...], table: Residues) -> "Peeling":
        buckets = np.empty((len(self.buckets) + len(table), table.shape[1]))
        np.concatenate([self.buckets, table], out=buckets)
        ends, directions, known = (*self.ends, len(buckets)), (*self.directions, direction), len(self.keys)
        # Each new term empties a bucket.
        keys = np.empty((known + len(buckets), self.layout.words), np.int64)
        values = np.empty((len(keys), table.shape[1]))
        keys[:known], values[:known] = self.keys, self.values
        tables = self.layout.slots, self.layout.words, np.array(ends), np.array(directions), buckets
        count, singles, filled, fullest = _native.discover(
            FASTEST, *tables, keys, values, known, _logarithms(self.prime), self.prime
        )
        missing = max(_terms_in(filled, singles) - (count - known), 2 * fullest) if fullest else 0
        status = Status(count, missing, bool(fullest) and singles < 4 and filled >= 16)
        return Peeling(
            self.layout, self.prime, ends, directions, buckets, keys[:count], values[:count], status
        )

    def terms(self, base: Sequence[int]) -> tuple[Integers, Residues]:
        """The keys in descending order, and their coefficients."""
        order = np.lexsort(self.keys.T[::-1]) if self.layout.words > 1 else self.keys[:, 0].argsort()
        keys, values = self.keys.take(order[::-1], axis=0), self.values[:, 0].take(order[::-1])
        new = (keys[1:] != keys[:-1]).any(axis=1)
        if not new.all():
            # A bucket of several terms can pass for one, rarely. That term then comes back negated.
            starts = np.flatnonzero(np.append(True, new))
            sums = np.add.reduceat(values.astype(np.int64), starts) % self.prime
            keys, values = keys[starts][sums != 0], sums[sums != 0].astype(float)
        return keys, _coefficients(self.layout, keys, values, base, self.prime)


def _terms_in(filled: int, singles: int) -> float:
    """The terms in `filled` buckets of which `singles` hold just one, if the loads are Poisson's."""
    if singles >= filled:
        return filled
    # Solve singles/filled = load/(e^load - 1) by iteration.
    ratio = filled / max(singles, 0.5)
    load = 2 * log(ratio)
    for _ in range(4):
        load = log(1 + load * ratio)
    return filled * load / (1 - exp(-load))


def _coefficients(
    layout: Layout, keys: Integers, values: Residues, base: Sequence[int], prime: int
) -> Residues:
    """From the terms' values at the base point."""
    inverse = tuple(pow(a, -1, prime) for a in base)
    return layout.weigh(keys, values.astype(np.int64)[:, None], inverse, prime)[1]


def solve(
    layout: Layout,
    keys: Integers,
    tables: Sequence[tuple[tuple[int, ...], Residues]],
    base: Sequence[int],
    prime: int,
) -> Residues:
    """The coefficients at a further prime, from the tables that gave the keys at the first."""
    buckets, values = np.concatenate([table[:, 0] for _, table in tables]), np.empty(len(keys))
    ends, directions = np.cumsum([len(table) for _, table in tables]), np.array([step for step, _ in tables])
    if _native.solve(FASTEST, layout.slots, layout.words, ends, directions, buckets, keys, values, prime):
        raise UnluckyPoint("the first prime divides a coefficient")
    return _coefficients(layout, keys, values, base, prime)
