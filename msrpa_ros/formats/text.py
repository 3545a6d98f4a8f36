"""The one place where users' files are opened and decoded."""

import codecs
import io
import re
from collections.abc import Iterator
from pathlib import Path

from msrpa_ros.errors import InputError
from msrpa_ros.formats import limits

#: How a number, a NaN or an infinity, and a whole number are written.
NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
NOT_FINITE = re.compile(r"[-+]?\.?(nan|inf|infinity)", re.IGNORECASE)
WHOLE_NUMBER = re.compile(r"[-+]?[0-9]{1,30}")

_BLOCK_CHARACTERS = 2**16
#: The byte order marks of each encoding. UTF-32 comes first: its mark starts as UTF-16's does.
_MARKS = {
    "utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE),
    "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE),
}


def read_bytes(path: Path, limit: int = limits.DATA_BYTES) -> bytes:
    """Return a file's content. Raise InputError if it is unreadable or over `limit` bytes."""
    try:
        if (size := path.stat().st_size) <= limit:
            with path.open("rb") as file:
                data = file.read((size or limit) + 1)  # a pipe or device gives no size
            if len(data) <= limit:
                return data
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}: check the path") from None
    raise InputError(f"{path}: larger than the limit of {limit // 2**20} MiB: check the path")


def read_text(path: Path, limit: int = limits.DATA_BYTES) -> str:
    """Return the text of a file in UTF-8, UTF-16 or UTF-32, with every line end as \\n."""
    return decode(read_bytes(path, limit), path)


def decode(data: bytes, path: Path) -> str:
    """Return the bytes of a text file as text. `path` only names the file in errors."""
    return "".join(decode_blocks(data, path))


def decode_blocks(data: bytes, path: Path) -> Iterator[str]:
    """Yield the text in a file's bytes, in blocks of whole lines that end in \\n.

    That way a large table is never in memory twice. `path` only names the file in errors.
    """
    encoding = next((name for name, marks in _MARKS.items() if data.startswith(marks)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:  # UTF-16 without a mark
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    source = io.BytesIO(data)
    stream = io.TextIOWrapper(source, encoding)
    try:
        while block := stream.read(_BLOCK_CHARACTERS) + stream.readline():
            if "\0" in block:
                raise InputError(f"{path}: not a text file: save it as UTF-8 text")
            yield block.lstrip("\ufeff").rstrip("\x1a")
    except UnicodeDecodeError as error:  # its offset counts from the last piece that was read
        at = source.tell() - len(error.object) + error.start
        line = data.count(b"\n", 0, at) + 1
        raise InputError(
            f"{path}:{line}: byte 0x{data[at]:02x} is not {encoding.upper()}, and a "
            "code page cannot be guessed: save the file as UTF-8 text"
        ) from None
