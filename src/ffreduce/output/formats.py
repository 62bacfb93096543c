"""The formats by name."""

from collections.abc import Iterator

from ffreduce.errors import InputError, quoted
from ffreduce.output import json_format, text
from ffreduce.output.document import Document

FORMATS = ("text", "json")


def write(document: Document, format: str, abridge: bool = False) -> Iterator[str]:
    if format == "text":
        return text.write(document, abridge)
    if format == "json":
        return json_format.write(document)
    raise InputError(f"the format {quoted(format)} is unknown; the formats are {', '.join(FORMATS)}")
