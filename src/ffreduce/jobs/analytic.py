"""The job `reconstruct`: analytic coefficients, expanded or nested, and verified."""

import os
from dataclasses import replace
from pathlib import Path
from random import Random, SystemRandom

from ffreduce.algebra.expression import Expression
from ffreduce.errors import InputError, TooLargeError, VerificationError, quoted
from ffreduce.jobs import nesting
from ffreduce.jobs.notes import note, note_input
from ffreduce.jobs.problem import Problem
from ffreduce.jobs.recording import QUICK_DETERMINANTS, Recording
from ffreduce.jobs.verification import verify
from ffreduce.output.document import Definition, Document, Form
from ffreduce.reconstruction.checkpoint import Checkpoint
from ffreduce.reconstruction.executor import Executor
from ffreduce.reconstruction.monitor import Monitor
from ffreduce.reconstruction.settings import Settings

FORMS = ("auto", "expanded", "nested")
AUTO_TERMS = 1_000_000
"""Past this, about 50 MB of text, `auto` nests."""
BYTES_PER_TERM = 200
LARGE_DETERMINANTS = 1_000_000
ATTEMPTS = 2


def memory_limit() -> int:
    """The terms that this machine's memory holds, in round millions."""
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return max(memory // BYTES_PER_TERM // 10**6, 2) * 10**6


def reconstruct(
    problem: Problem,
    form: str,
    executor: Executor,
    monitor: Monitor,
    checkpoint: Path | None = None,
    seed: int = 0,
) -> Document:
    if form not in FORMS:
        raise InputError(f"the form is auto, expanded or nested, not {quoted(form)}")
    if problem.is_complex:
        raise InputError(
            "reconstruct takes real values only; keep a symbol, or use evaluate for complex ones"
        )
    note_input(problem)
    store = Checkpoint.open(checkpoint, problem.description()) if checkpoint else None
    # A fixed seed repeats the probes, which lets a job resume. The verification's point is never fixed.
    settings = Settings(executor, Random(seed), memory_limit(), monitor, store)
    for _ in range(ATTEMPTS - 1):
        try:
            return _attempt(problem, form, settings)
        except VerificationError:
            continue
    return _attempt(problem, form, settings)


def _attempt(problem: Problem, form: str, settings: Settings) -> Document:
    with settings.monitor.stage("recording"):
        recording = Recording(problem, settings.rng)
    chosen, expressions, definitions = _build(recording, form, settings)
    coefficients = dict(zip(recording.outcome.values, expressions, strict=True))
    document = problem.document(chosen, coefficients, definitions, recording.outcome.sectors)
    with settings.monitor.stage("verification"):
        verify(problem, coefficients, document.steps, SystemRandom())
    return document


def _build(
    recording: Recording, form: str, settings: Settings
) -> tuple[Form, list[Expression], list[Definition]]:
    has_letters = False
    try:
        with settings.monitor.stage("letters"):
            recording.find_letters(LARGE_DETERMINANTS if form == "expanded" else QUICK_DETERMINANTS)
        has_letters = True
        if form != "nested":
            limited = replace(settings, max_terms=AUTO_TERMS) if form == "auto" else settings
            expressions = recording.expand(list(recording.outcome.values.values()), limited)
            return "expanded", expressions, recording.letter_definitions()
    except TooLargeError as error:
        if form == "expanded":
            raise TooLargeError(f"{error}; use --form nested, or fix symbols with --at") from None
        if form == "auto":
            note(f"{error}, so the result is nested")
    return "nested", *(
        nesting.over_minors(recording, settings) if has_letters else nesting.by_bordering(recording)
    )
