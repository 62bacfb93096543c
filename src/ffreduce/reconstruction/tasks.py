"""The interpolation tasks. Each takes a group of polynomials, whose data stays with the workers."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ffreduce.algebra.polynomial import Layout
from ffreduce.fields.kernel import Integers, Residues
from ffreduce.reconstruction.lifting import Check, Lifted, lift
from ffreduce.reconstruction.peeling import Peeling, Status, solve
from ffreduce.reconstruction.sampling import Sampling


@dataclass(frozen=True)
class Known:
    """A polynomial's monomials, and their coefficients at each prime so far."""

    keys: Integers
    residues: tuple[Residues, ...]


Group = Mapping[int, Peeling | Known]


def start(outputs: Iterable[int], layout: Layout, prime: int) -> Group:
    return dict.fromkeys(outputs, Peeling.start(layout, prime))


def peel(sampling: Sampling, group: Group, *probes: Residues) -> Group:
    """Add a table to each polynomial that is not yet known."""
    result = dict(group)
    for k, state in group.items():
        if isinstance(state, Peeling):
            result[k] = state = state.extended(sampling.table.direction, sampling.buckets(k, probes))
            if not state.status.missing:
                keys, residues = state.terms(sampling.bases[0])
                result[k] = Known(keys, (residues,))
    return result


def statuses(group: Group) -> dict[int, Status]:
    return {
        k: state.status if isinstance(state, Peeling) else Status(len(state.keys), 0, False)
        for k, state in group.items()
    }


def add_prime(
    layout: Layout, samplings: Sequence[tuple[Sampling, slice]], group: Mapping[int, Known], *probes: Residues
) -> dict[int, Known]:
    """The polynomials that the samplings cover, with one prime more. Each has a slice of the probes."""
    result = {}
    for k, known in group.items():
        own = [(sampling, part) for sampling, part in samplings if k in sampling.rows]
        if own:
            tables = [(sampling.table.direction, sampling.buckets(k, probes[part])) for sampling, part in own]
            residues = solve(layout, known.keys, tables, own[0][0].bases[0], own[0][0].prime)
            result[k] = Known(known.keys, (*known.residues, residues))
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
    attempts = {
        k: lift(symbols, layout, known.keys, np.array(known.residues), primes, check, expected[k])
        for k, known in group.items()
    }
    return {k: lifted for k, lifted in attempts.items() if lifted}
