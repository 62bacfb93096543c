"""What a cross-check found."""

import json
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from heapq import nsmallest
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from ffreduce.errors import InputError, quoted
from ffreduce.output.json_format import FORMAT

PASSING = ("ok", "rounding", "cancellation")
NEARLY_ZERO = 0.01
SHOWN_ROWS = 40
_REMARKS = {
    "ok": "",
    "rounding": "right as far as it is printed",
    "cancellation": "agrees as far as its masters allow",
    "wrong": "WRONG",
    "not finite": "NOT FINITE",
}


class RowCheck(NamedTuple):
    """One checked row.

    Attributes:
        line: its line in the file.
        integral: what it gives, in words.
        digits: how many are right, and no more than it prints.
        status: "ok"; "rounding" or "cancellation" if it has too few digits, but only because of how it
            or its masters are printed; "wrong"; or "not finite".
        lost: for the value of an integral, the digits that cancel among its masters.
        letter: for a row with too few digits, the letter that is nearly zero at its point, if one is.
        letter_size: that letter's size, relative to its terms.
    """

    line: int
    integral: str
    digits: float
    status: str
    lost: float | None = None
    letter: str | None = None
    letter_size: float | None = None


@dataclass(frozen=True)
class Report:
    """The rows that were checked. Rows that only give a master's value are not among them."""

    rows: tuple[RowCheck, ...] = field(repr=False)
    min_digits: float
    master_lines: tuple[int, ...] = field(repr=False)
    _definitions: dict[str, str] = field(repr=False)
    _smallest_letters: Callable[[], list[tuple[str, float] | None]] = field(repr=False)

    @property
    def passed(self) -> bool:
        return all(row.status in PASSING for row in self.rows)

    def stream(self, format: str = "text", *, abridge: bool = False) -> Iterator[str]:
        """As `"text"` or `"json"`, in pieces. `abridge` keeps only the worst rows of a long text."""
        if format not in ("text", "json"):
            raise InputError(f"a report comes as text or json, not as {quoted(format)}")
        return self._text(abridge) if format == "text" else self._json()

    def render(self, format: str = "text") -> str:
        return "".join(self.stream(format))

    def plot(self, path: str | PathLike[str]) -> None:
        """Draw each row's digits against the relative size of its smallest letter. It needs matplotlib."""
        from ffreduce.crosscheck.plot import draw

        marks = zip(self.rows, self._smallest_letters(), strict=True)
        draw(Path(path), [(*letter, row.digits) for row, letter in marks if letter], self.min_digits)

    def __str__(self) -> str:
        return "".join(self._text(abridge=True))

    def _json(self) -> Iterator[str]:
        head = {
            "format": FORMAT,
            "passed": self.passed,
            "min_digits": self.min_digits,
            "letters": self._definitions,
        }
        yield json.dumps(head | {"master_lines": self.master_lines})[:-1] + ', "rows": ['
        separator = ""
        for line, _, digits, status, lost, letter, size in self.rows:
            more = "" if lost is None else f', "lost": {lost:.1f}'
            more += f', "letter": "{letter}", "letter_size": {size:.2e}' if letter else ""
            yield f'{separator}\n  {{"line": {line}, "digits": {digits:.1f}, "status": "{status}"{more}}}'
            separator = ","
        yield "\n]}\n"

    def _text(self, abridge: bool) -> Iterator[str]:
        shown = self.rows
        if abridge and len(shown) > SHOWN_ROWS:
            worst = nsmallest(SHOWN_ROWS, shown, key=lambda row: (row.status in PASSING, row.digits))
            shown = tuple(sorted(worst))
            yield f"The worst {SHOWN_ROWS} rows; to get all of them, add -o FILE or use a pipe.\n\n"
        width = max(map(len, {row.integral for row in shown}))

        @lru_cache(maxsize=1 << 14)
        def verdict(
            integral: str, digits: float, status: str, lost: float | None, letter: str | None, size: float
        ) -> str:
            remark = _REMARKS[status]
            remark += f"; {lost} digits cancel among the masters" if lost and lost >= 1 else ""
            remark += f"; {letter} is nearly zero, at {size:.0e}" if letter else ""
            return f"  {digits:6.1f}  {integral:{width}}  {remark.lstrip('; ')}".rstrip() + "\n"

        yield "  line  digits\n"
        yield from (str(row[0]).rjust(6) + verdict(*row[1:]) for row in shown)
        definitions = [f"  {name} = {text}" for name, text in self._definitions.items() if name != text]
        if definitions:
            yield "\nwhere\n" + "".join(
                line[:400] + " ..." * (len(line) > 400) + "\n" for line in definitions
            )
        yield from self._summary()

    def _summary(self) -> Iterator[str]:
        counts, digits = Counter(row.status for row in self.rows), sorted(row.digits for row in self.rows)
        failed, wanted = len(digits) - sum(counts[status] for status in PASSING), f"{self.min_digits:g}"
        yield f"\nRows: {len(digits):,}. Right digits: {digits[0]} at worst, "
        yield f"{digits[len(digits) // 2]} in the median.\n"
        if counts["rounding"]:
            yield f"Printed too short to show {wanted} digits, but right: {counts['rounding']:,}.\n"
        if counts["cancellation"]:
            yield f"Short of {wanted} digits through cancellation alone: {counts['cancellation']:,}.\n"
        yield f"FAILED: {failed:,} with fewer than {wanted} right digits.\n" if failed else "Passed.\n"
