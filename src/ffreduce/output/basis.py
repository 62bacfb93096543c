"""A family's masters and letters, as data and as text."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ffreduce.errors import InputError, quoted
from ffreduce.output.json_format import FORMAT
from ffreduce.output.labels import integral_label, meanings

Powers = tuple[int, ...]


@dataclass(frozen=True)
class Basis:
    """The masters of a family. Sectors are given by their powers, in the paper's order.

    Attributes:
        family: the family's name.
        masters: the basis.
        equal: for each sector that equals a master, that master.
        reducible: for each sector that reduces to others, the reason.
        scaleless: the sectors that vanish.
        letters: each letter's polynomial by its name. With factors `D - n`, these are all that a
            coefficient can divide by. It is None if the determinants are too large to expand.
    """

    family: str
    masters: tuple[Powers, ...]
    equal: Mapping[Powers, Powers]
    reducible: Mapping[Powers, str]
    scaleless: tuple[Powers, ...]
    letters: Mapping[str, str] | None

    def render(self, format: str = "text") -> str:
        """As `"text"` or `"json"`."""
        if format == "text":
            return "".join(line + "\n" for line in self._lines())
        if format != "json":
            raise InputError(f"the masters come as text or json, not as {quoted(format)}")
        entries = {
            "format": FORMAT,
            "family": self.family,
            "masters": self.masters,
            "equal": [{"sector": sector, "master": master} for sector, master in self.equal.items()],
            "reducible": [{"sector": sector, "reason": reason} for sector, reason in self.reducible.items()],
            "scaleless": self.scaleless,
            "letters": None if self.letters is None else list(self.letters.items()),
        }
        return (
            "{\n" + ",\n".join(f'  "{key}": {json.dumps(value)}' for key, value in entries.items()) + "\n}\n"
        )

    def _lines(self) -> Iterator[str]:
        def name(powers: Powers) -> str:
            return integral_label(self.family, powers)

        twins: dict[Powers, list[str]] = {master: [] for master in self.masters}
        for sector, master in self.equal.items():
            twins[master].append(name(sector))
        yield f"{self.family} has {len(self.masters)} master{'s' * (len(self.masters) != 1)}:"
        for master, others in twins.items():
            yield f"  {name(master)}" + (f"   equal to {', '.join(others)}" if others else "")
        if self.reducible:
            yield "\nReducible:"
            yield from (f"  {name(sector)}   {reason}" for sector, reason in self.reducible.items())
        if self.scaleless:
            yield "\nScaleless, and so zero:"
            yield from (f"  {name(sector)}" for sector in self.scaleless)
        if self.letters is None:
            yield "\nThe letters are the factors of the sectors' Cayley and Gram determinants."
            return
        ending = " or where one of these letters vanishes:" if self.letters else "."
        yield f"\nA coefficient can be singular only at an integer D{ending}"
        for letter, polynomial in self.letters.items():
            yield f"  {letter}" + (f" = {polynomial.replace('**', '^')}" if polynomial != letter else "")
        if legend := meanings([letter for letter, text in self.letters.items() if letter != text]):
            yield from ("", *legend)

    def __str__(self) -> str:
        return self.render()
