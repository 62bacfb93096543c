"""The interpolation tasks. Each takes a group of polynomials, whose data stays with the workers."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from threading import Lock

import numpy as np

from ffreduce.algebra.polynomial import Layout
from ffreduce.fields.kernel import Integers, Residues
from ffreduce.reconstruction.lifting import Check, Lifted, lift
from ffreduce.reconstruction.peeling import Peeling, Share, Status, descending, solve
from ffreduce.reconstruction.sampling import Sampling

SMALL = 10_000
_INTERPRETER = Lock()
"""Lifting small polynomials is Python's work. Two threads at it take longer than one, trading the GIL."""


@dataclass(frozen=True)
class Known:
    """A polynomial's monomials, and their coefficients at each prime so far."""

    keys: Integers
    residues: tuple[Residues, ...]


Group = Mapping[int, Peeling | Known]


def start(outputs: Collection[int], layout: Layout, prime: int, share: Share) -> Group:
    return dict.fromkeys(outputs, Peeling.start(layout, prime, share))


def peel(
    direction: tuple[int, ...], base: Sequence[int], group: Group, tables: Mapping[int, Residues]
) -> Group:
    """Add a table to each polynomial that is not yet known."""
    result = dict(group)
    for k, state in group.items():
        if isinstance(state, Peeling):
            result[k] = state = state.extended(direction, tables[k])
            if not state.status.missing:
                keys, residues = state.terms(base)
                result[k] = Known(keys, (residues,))
    return result


def statuses(*shares: Group) -> dict[int, Status]:
    totals: dict[int, Status] = {}
    for group in shares:
        for k, state in group.items():
            status = state.status if isinstance(state, Peeling) else Status(len(state.keys), 0, False)
            totals[k] = totals[k] + status if k in totals else status
    return totals


def join(*shares: Mapping[int, Known]) -> dict[int, Known]:
    result = {}
    for k in shares[0]:
        keys = np.concatenate([share[k].keys for share in shares])
        order = descending(keys)
        residues = np.concatenate([share[k].residues[0] for share in shares])
        result[k] = Known(keys.take(order, axis=0), (residues.take(order),))
    return result


def add_prime(
    layout: Layout,
    samplings: Sequence[tuple[Sampling, slice]],
    pending: Collection[int],
    group: Mapping[int, Known],
    *probes: Residues,
) -> dict[int, Known]:
    """The pending polynomials, with one prime more. Each sampling has a slice of the probes."""
    filled = [
        (sampling.table.direction, sampling.buckets(pending, *probes[part])) for sampling, part in samplings
    ]
    base, prime = samplings[0][0].bases[0], samplings[0][0].prime
    result = {}
    for k in pending:
        tables = [(direction, buckets[k]) for direction, buckets in filled if k in buckets]
        result[k] = Known(
            group[k].keys, (*group[k].residues, solve(layout, group[k].keys, tables, base, prime))
        )
    return result


def try_lift(
    symbols: tuple[str, ...],
    layout: Layout,
    primes: tuple[int, ...],
    check: Check,
    expected: Mapping[int, int],
    group: Mapping[int, Known],
) -> dict[int, Lifted]:
    """The polynomials for which the primes suffice."""
    small = sum(len(known.keys) for known in group.values()) < SMALL * len(group)
    with _INTERPRETER if small else nullcontext():
        attempts = {
            k: lift(symbols, layout, known.keys, np.array(known.residues), primes, check, expected[k])
            for k, known in group.items()
        }
    return {k: lifted for k, lifted in attempts.items() if lifted}
