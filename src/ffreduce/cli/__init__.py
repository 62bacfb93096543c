"""The command line: a module for each command, each a thin call of the public API."""

import gc
import io
import os
import sys
import warnings
from collections.abc import Sequence

import click

from ffreduce.cli import check, convert, evaluate, genfun, masters, reconstruct
from ffreduce.errors import FfreduceWarning, InputError, VerificationError

BAD_INPUT, UNVERIFIED, INTERRUPTED = 2, 3, 130


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="ffreduce")
def ffreduce() -> None:
    """Reduce one-loop Feynman integrals to scalar masters, exactly.

    \b
    Example:
      ffreduce reconstruct --gon 4 --prop 0
    """


for module in (reconstruct, evaluate, masters, check, genfun, convert):
    ffreduce.add_command(module.command)


def run(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status. Each failure is one line on standard error."""

    def report(kind: str, message: object) -> None:
        click.echo(f"{kind}: {' '.join(str(message).split())}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("default", FfreduceWarning)
        warnings.showwarning = lambda message, *_, **__: report("Warning", message)
        try:
            return int(ffreduce.main(arguments, "ffreduce", standalone_mode=False) or 0)
        except click.exceptions.NoArgsIsHelpError as error:
            error.show()
        except click.ClickException as error:
            report("Error", error.format_message())
        except InputError as error:
            report("Error", error)
        except MemoryError:
            report("Error", "the job ran out of memory; use --form nested, or fix symbols with --at")
        except VerificationError as error:
            report("Error", f"{error}; nothing was written")
            return UNVERIFIED
        except click.Abort:
            report("Error", "interrupted")
            return INTERRUPTED
    return BAD_INPUT


def main() -> None:
    # NumPy would start a thread on each core for linear algebra that ffreduce never calls.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # A job builds many small objects and frees few, so frequent collections only cost time.
    gc.set_threshold(200_000, 20, 100)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    status = run()
    gc.freeze()
    sys.exit(status)
