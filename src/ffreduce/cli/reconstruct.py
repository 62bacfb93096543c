"""ffreduce reconstruct"""

import json
import time
from typing import Any

import click

import ffreduce
from ffreduce.cli import options, terminal


@click.command("reconstruct")
@options.family
@options.targets
@options.at
@options.expansion
@click.option(
    "--form",
    type=click.Choice(["auto", "expanded", "nested"]),
    default="auto",
    help="One fraction each, or short definitions. Default: expanded unless that is too large.",
)
@options.output("text", "json")
@click.option("--jobs", type=int, metavar="N", help="The number of cores. Default: all.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")
@click.option("--checkpoint", type=click.Path(), metavar="DIR", help="Keep the probes here, and resume.")
@click.option("--statistics", is_flag=True, help="Probes, primes and times, on standard error.")
def command(**given: Any) -> None:
    """The analytic coefficients of the masters, exact and verified.

    FAMILY is a TOML file or a Kira project folder.

    \b
    Examples:
      ffreduce reconstruct --gon 4 --prop 0
      ffreduce reconstruct --gon 3 --variables invariants --pv C12 --format json
    """
    family = options.chosen_family(given)
    terminal.check_output(given["output"], given["path"], *given["integrals"])
    with terminal.progress_bar() as progress:
        reduction = ffreduce.reconstruct(
            family,
            options.chosen_targets(family, given),
            at=options.chosen_point(given),
            progress=progress,
            **{
                key: given[key]
                for key in ("form", "eps_order", "four_dim", "jobs", "scheduler", "checkpoint")
            },
        )
    start = time.perf_counter()
    terminal.emit(
        reduction.stream(given["format"], abridge=terminal.is_terminal(given["output"])), given["output"]
    )
    if given["statistics"]:
        figures = {**reduction.statistics, "output": time.perf_counter() - start}
        click.echo(json.dumps({key: round(value, 3) for key, value in figures.items()}), err=True)
