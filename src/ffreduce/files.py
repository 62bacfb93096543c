"""Reading text as people save it, and writing files whole or not at all."""

import codecs
import os
import stat
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ffreduce.errors import InputError, LimitError

MEGABYTE = 1 << 20
PARTIAL = ".partial"

# UTF-32 comes first: its little-endian mark begins like that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_text(path: Path, megabytes: int) -> str:
    """A file's text in any usual encoding, with plain line ends and spaces. Errors name the file."""
    too_large = LimitError(f"{path}: the file is larger than the limit of {megabytes} MB")
    try:
        with path.open("rb") as file:
            if os.fstat(file.fileno()).st_size > megabytes * MEGABYTE:
                raise too_large
            data = bytearray()
            while len(data) <= megabytes * MEGABYTE and (block := file.read(MEGABYTE)):
                data += block
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    if len(data) > megabytes * MEGABYTE:
        raise too_large
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and 0 in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    # Comments and titles may be in any code page. Anywhere else, the readers refuse the replacement mark.
    text = data.decode(encoding, errors="replace")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\ufeff", "").replace("\xa0", " ")
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file")
    return text.rstrip("\x1a")


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` only once it is complete."""
    try:
        old = path.stat() if path.exists() else None
        if old and not stat.S_ISREG(old.st_mode):
            with path.open("wb") as device:
                yield device
            return
        target = path.resolve()
        partial = target.with_name(f".{target.name[:200]}.{os.urandom(4).hex()}{PARTIAL}")
        try:
            with partial.open("xb") as file:
                yield file
            if old:
                partial.chmod(stat.S_IMODE(old.st_mode))
            partial.replace(target)
        finally:
            with suppress(OSError):
                partial.unlink()
    except OSError as error:
        raise InputError(f"{path}: cannot write it: {error.strerror}") from None


def write_text(path: Path, pieces: Iterable[str]) -> None:
    with replacing(path) as file:
        file.writelines(map(str.encode, pieces))
