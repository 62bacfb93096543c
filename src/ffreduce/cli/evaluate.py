"""ffreduce evaluate"""

from typing import Any

import click

import ffreduce
from ffreduce.cli import options, terminal


@click.command("evaluate")
@options.family
@options.targets
@options.at
@options.expansion
@click.option("--digits", type=int, metavar="N", help="Decimals of N significant digits, all proven.")
@click.option("--prime", type=int, metavar="P", help="Residues modulo this prime.")
@options.output("text", "json")
def command(**given: Any) -> None:
    """The coefficients at a point: exact, decimal or modular.

    FAMILY is a TOML file or a Kira project folder.

    \b
    Example:
      ffreduce evaluate --gon 2 --prop 0 --at "D=6.32,f00=-2,f01=1/3,f11=-5" --digits 20
    """
    family = options.chosen_family(given)
    terminal.check_output(given["output"], given["path"], *given["integrals"])
    with terminal.progress_bar():
        reduction = ffreduce.evaluate(
            family,
            options.chosen_targets(family, given),
            options.chosen_point(given),
            **{key: given[key] for key in ("digits", "prime", "eps_order", "four_dim")},
        )
    terminal.emit(reduction.stream(given["format"]), given["output"])
