"""Interpolate many polynomials from the same probes, round by round and prime by prime."""

from collections.abc import Collection, Sequence
from functools import partial
from math import log2

import numpy as np

from ffreduce.algebra.polynomial import Layout
from ffreduce.errors import LimitError, UnluckyPoint
from ffreduce.fields import kernel
from ffreduce.fields.primes import KERNEL_BITS, random_prime
from ffreduce.reconstruction import tasks
from ffreduce.reconstruction.executor import Handle
from ffreduce.reconstruction.lifting import Check, Lifted
from ffreduce.reconstruction.peeling import Status, marked_bases
from ffreduce.reconstruction.sampling import Sampling, Table
from ffreduce.reconstruction.settings import Settings
from ffreduce.reconstruction.survey import Numerator, random_direction, too_large

MAX_ROUNDS = 60
MAX_PRIMES = 4000
TABLE_BITS = 30
"""Tables have at most 2^30 buckets, so further primes need roots of unity of that order only."""
FIRST_TABLE = 1 << 15
LOAD = 2.2
"""Terms per bucket. Three tables at this load peel completely, with the fewest probes."""
GROUPS_PER_WORKER = 4


def _power_of_two(size: float) -> int:
    return max(kernel.LANES, 1 << min(round(log2(max(size, 1))), TABLE_BITS))


def _first_size(numerator: Numerator) -> int:
    if numerator.bound <= 128:
        return _power_of_two(3 * numerator.bound)
    return _power_of_two(min(numerator.guess / LOAD, FIRST_TABLE))


def _next_size(numerator: Numerator, before: Status | None, status: Status, last: int) -> int:
    missing = max(status.missing, 16 * last) if status.saturated else status.missing
    missing = min(missing, max(numerator.bound - status.found, 0))
    # Small tables cost less than another round.
    size = _power_of_two(max(missing / LOAD, min(2 * missing, 256)))
    # Exponents that agree modulo a table's size share a bucket in every direction, so a stall needs more.
    stalled = before is not None and before.found == status.found
    return max(size, min(2 * last, 4 * _power_of_two(max(numerator.degrees)))) if stalled else size


class Interpolation:
    def __init__(
        self,
        program: kernel.Program,
        symbols: tuple[str, ...],
        numerators: Sequence[Numerator],
        prime: int,
        settings: Settings,
    ) -> None:
        self.program, self.symbols, self.numerators, self.settings = program, symbols, numerators, settings
        self.executor, self.monitor, self.rng = settings.executor, settings.monitor, settings.rng
        self.nodes = [numerator.node for numerator in numerators]
        self.degrees = np.max([numerator.degrees for numerator in numerators], axis=0).tolist()
        self.layout = Layout.of(self.degrees)
        self.primes = [prime]
        self.tables: list[Table] = []
        self.shared = self.executor.submit(partial(_given, program))
        self.members = self._groups()
        self.groups = [
            self.executor.submit(partial(tasks.start, own, self.layout, prime)) for own in self.members
        ]

    def _groups(self) -> list[set[int]]:
        """Groups of about equal work, the heaviest first."""
        count = min(len(self.nodes), GROUPS_PER_WORKER * self.executor.workers)
        groups: list[set[int]] = [set() for _ in range(count)]
        loads = [0.0] * count
        for k in sorted(range(len(self.nodes)), key=lambda k: -self.numerators[k].guess):
            lightest = loads.index(min(loads))
            groups[lightest].add(k)
            loads[lightest] += self.numerators[k].guess + 500
        return groups

    def _point(self, prime: int) -> tuple[int, ...]:
        return tuple(self.rng.randrange(1, prime) for _ in self.symbols)

    def _probe(self, sampling: Sampling) -> list[Handle]:
        handles = []
        for probes in sampling.probes(self.nodes, self.program.products):
            self.monitor.counts["probes"] += probes.count * len(probes.bases)
            handles.append(
                self.executor.submit(partial(probes, checkpoint=self.settings.checkpoint), self.shared)
            )
        return handles

    def _busy(self, pending: Collection[int]) -> list[int]:
        return [g for g, members in enumerate(self.members) if not members.isdisjoint(pending)]

    def _watch(self, activity: str, handles: Sequence[Handle]) -> None:
        step = 1 + len(handles) // 50
        for done in range(step, len(handles), step):
            self.executor.wait(handles[done - 1])
            self.monitor.report(activity, done / len(handles))

    def run(self) -> list[Lifted]:
        with self.monitor.stage("interpolation"):
            self._discover()
        with self.monitor.stage("lifting"):
            return self._lift()

    def _discover(self) -> None:
        """At the first prime, add tables until every polynomial has been peeled off them."""
        prime, submit = self.primes[0], self.executor.submit
        bases = marked_bases(self._point(prime), self.layout, prime)
        sizes = dict(enumerate(map(_first_size, self.numerators)))
        known: dict[int, Status] = {}
        while sizes:
            if len(self.tables) == MAX_ROUNDS:
                raise UnluckyPoint("the interpolation does not converge")
            self.tables.append(Table(random_direction(self.degrees, self.rng), sizes))
            sampling = Sampling(self.tables[-1], bases, prime)
            probes, busy = self._probe(sampling), self._busy(sizes)
            for g in busy:
                self.groups[g] = submit(partial(tasks.peel, sampling), self.groups[g], *probes)
            reports = [submit(tasks.statuses, self.groups[g]) for g in busy]
            found = sum(status.found for status in known.values())
            self._watch(f"interpolation, round {len(self.tables)}, {found:,} terms so far", probes + reports)
            del probes
            before = dict(known)
            for report in self.executor.results(reports):
                known |= report
            terms = sum(min(s.found + s.missing, self.numerators[k].bound) for k, s in known.items())
            if terms > self.settings.max_terms:
                raise too_large(terms, self.settings.max_terms)
            sizes = {
                k: _next_size(self.numerators[k], before.get(k), known[k], size)
                for k, size in sizes.items()
                if known[k].missing
            }
        self.monitor.counts["terms"] += sum(status.found for status in known.values())

    def _lift(self) -> list[Lifted]:
        """Add primes until each polynomial has lifted to one that passes a check at another prime."""
        check_prime = random_prime(self.rng, KERNEL_BITS, avoid=self.primes)
        check = Check(self._point(check_prime), check_prime)
        points = np.tile(np.array(check.point, float)[:, None], kernel.LANES)
        expected = kernel.integers(
            self.program.replay(self.nodes, points, check_prime)[:, 0], check_prime
        ).tolist()
        lifted: dict[int, Lifted] = {}
        pending = set(range(len(self.nodes)))
        while True:
            attempt = partial(tasks.try_lift, self.symbols, self.layout, tuple(self.primes), check)
            handles = [
                self.executor.submit(
                    partial(attempt, {k: expected[k] for k in self.members[g]}), self.groups[g]
                )
                for g in self._busy(pending)
            ]
            for part in self.executor.results(handles):
                lifted |= part
            pending -= lifted.keys()
            if not pending:
                self.monitor.counts["primes"] = max(self.monitor.counts["primes"], len(self.primes))
                return [lifted[k] for k in range(len(self.nodes))]
            if len(self.primes) > MAX_PRIMES:
                raise LimitError(f"the coefficients' numbers need more than {MAX_PRIMES} primes, the limit")
            probes = [
                handle for _ in range(1 + len(self.primes) // 3) for handle in self._add_prime(pending, check)
            ]
            self._watch(f"lifting, {len(self.primes)} primes", probes)
            del probes

    def _add_prime(self, pending: Collection[int], check: Check) -> list[Handle]:
        """The same tables give the same buckets, so they are sure to peel again."""
        prime = random_prime(self.rng, KERNEL_BITS, TABLE_BITS, avoid=[*self.primes, check.prime])
        self.primes.append(prime)
        base = self._point(prime)
        samplings = []
        probes: list[Handle] = []
        for table in self.tables:
            sizes = {k: size for k, size in table.sizes.items() if k in pending}
            sampling = Sampling(Table(table.direction, sizes), [base], prime)
            first = len(probes)
            probes += self._probe(sampling)
            samplings.append((sampling, slice(first, len(probes))))
        for g in self._busy(pending):
            task = partial(tasks.add_prime, self.layout, samplings)
            self.groups[g] = self.executor.submit(task, self.groups[g], *probes)
        return probes


def _given(program: kernel.Program) -> kernel.Program:
    """A task that makes the program a result, which a cluster sends to each worker once."""
    return program
