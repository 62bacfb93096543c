"""ffreduce evaluate"""

from typing import Any

import click

import ffreduce
from ffreduce.cli import options, terminal


@click.command("evaluate")
@options.family
@options.targets
@options.at
@click.option("--points", type=click.Path(), metavar="FILE", help="A table with a column for each symbol.")
@options.expansion
@click.option("--digits", type=int, metavar="N", help="Decimals of N significant digits, all proven.")
@click.option("--prime", type=int, metavar="P", help="Residues modulo this prime.")
@options.result_output
def command(**given: Any) -> None:
    """The coefficients at a point: exact, decimal or modular.

    FAMILY is a TOML file or a Kira project folder.

    \b
    Example:
      ffreduce evaluate --gon 2 --prop 0 --at "D=6.32,f00=-2,f01=1/3,f11=-5" --digits 20
    """
    family, style = options.chosen_family(given), options.chosen_style(given)
    terminal.check_output(given["output"], given["path"], given["points"], *given["integrals"])
    targets, at = options.chosen_targets(family, given), options.chosen_point(given)
    chosen = {key: given[key] for key in ("digits", "prime", "eps_order", "four_dim")}
    with terminal.progress_bar():
        if given["points"] is None:
            reduction = ffreduce.evaluate(family, targets, at, **chosen)
        else:
            reduction = ffreduce.evaluate_points(family, targets, given["points"], at=at, **chosen)
    terminal.emit(reduction.stream(**style), given["output"])
