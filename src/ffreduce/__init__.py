"""Exact reduction of one-loop Feynman integrals to scalar masters.

The names in `__all__` are the public API. The modules that define them are not part of it.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ffreduce.errors import FfreduceError, FfreduceWarning, InputError, LimitError, VerificationError

if TYPE_CHECKING:
    from ffreduce.api import evaluate, evaluate_points, reconstruct
    from ffreduce.closed_forms.functions import GeneratingFunction, generating_function
    from ffreduce.crosscheck.judging import check
    from ffreduce.crosscheck.report import Report, RowCheck
    from ffreduce.jobs.basis import masters
    from ffreduce.kinematics.family import Family
    from ffreduce.kinematics.loading import load_family
    from ffreduce.kinematics.polygon import polygon
    from ffreduce.kinematics.targets import Target, targets
    from ffreduce.output.basis import Basis
    from ffreduce.output.document import Result, Term
    from ffreduce.results import Reduction, load_reduction

__all__ = [
    "Basis",
    "Family",
    "FfreduceError",
    "FfreduceWarning",
    "GeneratingFunction",
    "InputError",
    "LimitError",
    "Reduction",
    "Report",
    "Result",
    "RowCheck",
    "Target",
    "Term",
    "VerificationError",
    "check",
    "evaluate",
    "evaluate_points",
    "generating_function",
    "load_family",
    "load_reduction",
    "masters",
    "polygon",
    "reconstruct",
    "targets",
]

# Loaded on first use: start-up is most of a small job's time, and each job needs only some of these.
_MODULES = {
    "api": ("evaluate", "evaluate_points", "reconstruct"),
    "closed_forms.functions": ("GeneratingFunction", "generating_function"),
    "crosscheck.judging": ("check",),
    "crosscheck.report": ("Report", "RowCheck"),
    "jobs.basis": ("masters",),
    "output.basis": ("Basis",),
    "kinematics.family": ("Family",),
    "kinematics.loading": ("load_family",),
    "kinematics.polygon": ("polygon",),
    "kinematics.targets": ("Target", "targets"),
    "output.document": ("Result", "Term"),
    "results": ("Reduction", "load_reduction"),
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"ffreduce.{module}"), name)
        raise AttributeError(f"module 'ffreduce' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
