"""ffreduce convert"""

from pathlib import Path
from typing import Any

import click

import ffreduce
from ffreduce.cli import options, terminal


@click.command("convert")
@click.argument("path", metavar="RESULT.json", type=click.Path(path_type=Path))
@options.result_output
def command(**given: Any) -> None:
    """A saved JSON result in another format, without computing it again.

    \b
    Example:
      ffreduce reconstruct --gon 3 --prop 0 --format json -o triangle.json
      ffreduce convert triangle.json --format mathematica
    """
    style = options.chosen_style(given)
    terminal.check_output(given["output"], given["path"])
    terminal.emit(ffreduce.load_reduction(given["path"]).stream(**style), given["output"])
