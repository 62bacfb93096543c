"""The job `check`: how many digits of each row are right."""

from dataclasses import replace
from functools import cache
from math import isfinite, log10
from os import PathLike
from pathlib import Path

import numpy as np
from flint import ctx

from ffreduce.crosscheck.expectation import Expectation, Expecter, magnitude, total
from ffreduce.crosscheck.report import NEARLY_ZERO, Report, RowCheck
from ffreduce.crosscheck.rows import DOUBLE_DIGITS, NO_MASTER, Rows, read_rows
from ffreduce.crosscheck.smallness import Smallness
from ffreduce.errors import InputError, located
from ffreduce.fields.balls import bits_for
from ffreduce.jobs.problem import Problem
from ffreduce.kinematics.family import Family
from ffreduce.kinematics.momenta import IMAGINARY
from ffreduce.kinematics.point import Point, assignments, complex_value, read_point
from ffreduce.kinematics.targets import Target
from ffreduce.output.labels import integral_label, target_label

MAX_DIGITS = 100
"""Agreement is measured no further."""
SHORT = 3
"""A value of fewer digits, such as 0 or 0.5, is taken to be exact and not rounded."""
MASTER_DIGITS = 14
"""A master in double precision is trusted this far, however many digits are printed."""
STATUSES = np.array(["ok", "rounding", "cancellation", "wrong", "not finite"], object)


def check(
    family: Family, path: str | PathLike[str], *, at: Point | None = None, min_digits: float = 6
) -> Report:
    """Hold a table of another program's numbers against the exact ones.

    Args:
        family: from `polygon` or `load_family`.
        path: the table, with a column for each symbol and the columns integral, master and value.
        at: values for symbols that have no column.
        min_digits: the right digits that a row needs to pass.
    """
    if not (isfinite(min_digits) and 0 <= min_digits <= MAX_DIGITS):
        raise InputError(f"the digits asked for must be from 0 to {MAX_DIGITS}, not {min_digits}")
    given, path = assignments(at), Path(path)
    fixed = read_point(given, family.symbols)
    with ctx.workprec(bits_for(2 * MAX_DIGITS)):
        rows = read_rows(path, family, given)
        size = magnitude(rows.values)
        rounding = np.where(rows.printed < SHORT, -np.inf, np.floor(size) + 1 - rows.printed + log10(0.5))
        # Both parts of a complex value are rounded.
        rounding += (
            log10(2)
            / 2
            * (
                np.array([z.imag != 0 for z in rows.values])
                if rows.values.dtype == object
                else rows.values.imag != 0
            )
        )
        as_master = np.where(
            rows.printed <= DOUBLE_DIGITS + 3, np.maximum(rounding, size - MASTER_DIGITS), rounding
        )
        bits = bits_for(2 * MAX_DIGITS if rows.values.dtype == object else DOUBLE_DIGITS)
        with located(str(path)):
            expected = Expecter(family, rows, given, bits, as_master).run()
        error = magnitude(rows.values - expected.values)
    digits, status = _verdicts(rows, expected, error, rounding, min_digits)
    kept = np.flatnonzero(~expected.gives_master | ~rows.finite)
    if not len(kept):
        raise InputError(f"{path}: its rows all give masters, so there is nothing to check")

    @cache
    def smallness() -> Smallness:
        """With the family's own symbols wherever the table has a column or the value is complex."""
        real = {name: given[name] for name, value in fixed.items() if IMAGINARY not in value.degrees}
        defaults = {name: value for name, value in family.defaults.items() if name not in rows.points[0]}
        return Smallness(Problem(replace(family, defaults=defaults), Target((1,) * family.size), real))

    def smallest(chosen: np.ndarray) -> list[tuple[str, float] | None]:
        points, place = np.unique(rows.point[chosen], return_inverse=True)
        constants = {
            name: complex_value(value) for name, value in fixed.items() if set(value.degrees) == {IMAGINARY}
        }
        found = smallness().smallest([constants | rows.points[k] for k in points]) if len(points) else []
        return [found[k] for k in place.tolist()]

    checks = _row_checks(family, rows, expected, digits, status, kept)
    bad = np.flatnonzero(np.isin(status[kept], (2, 3, 4)))
    definitions = {}
    for k, letter in zip(bad.tolist(), smallest(kept[bad]), strict=True):
        if letter and letter[1] < NEARLY_ZERO:
            checks[k] = checks[k]._replace(letter=letter[0], letter_size=letter[1])
            if letter[0] not in definitions:
                definitions[letter[0]] = smallness().definition(letter[0])
    givers = rows.lines[expected.gives_master & rows.finite].tolist()
    return Report(tuple(checks), min_digits, tuple(givers), definitions, lambda: smallest(kept))


def _verdicts(
    rows: Rows, expected: Expectation, error: np.ndarray, rounding: np.ndarray, min_digits: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each row's digits, and its place in STATUSES."""
    ceiling = MAX_DIGITS if rows.values.dtype == object else DOUBLE_DIGITS - 1
    agreement = np.minimum(expected.scale - error, ceiling)
    # A value that is exactly right has all digits, however few it prints; any other no more than those.
    rounded = (rows.printed >= SHORT) & (agreement < DOUBLE_DIGITS - 2) | (rows.printed >= DOUBLE_DIGITS - 2)
    digits = np.where(rounded, np.minimum(agreement, rows.printed), agreement).clip(0)
    allowed = total(rounding, expected.scale - min(min_digits, ceiling - 0.5))
    usable = rows.finite & ~expected.broken
    conditions = [~usable, digits >= min_digits, error <= allowed, error <= total(allowed, expected.doubt)]
    return np.floor(np.where(usable, digits, 0) * 10 + 1e-9) / 10, np.select(conditions, [4, 0, 1, 2], 3)


def _row_checks(
    family: Family,
    rows: Rows,
    expected: Expectation,
    digits: np.ndarray,
    status: np.ndarray,
    kept: np.ndarray,
) -> list[RowCheck]:
    labels = np.array(
        [
            [f"{integral_label(family.name, master)} in {name}" for master in rows.masters] + [name]
            for name in (target_label(family.name, target) for target in rows.targets)
        ],
        object,
    )
    lost = np.nan_to_num(expected.terms - expected.scale).clip(0).round(1).astype(object)
    lost[rows.master != NO_MASTER] = None
    columns = rows.lines, labels[rows.target, rows.master], digits, STATUSES[status], lost
    return list(map(RowCheck, *(column[kept].tolist() for column in columns)))
