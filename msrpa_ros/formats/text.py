"""The one place where users' files are opened and decoded."""

import codecs
import io
import re
from collections.abc import Iterator
from pathlib import Path

from msrpa_ros.errors import InputError
from msrpa_ros.formats import limits

NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
NOT_FINITE = re.compile(r"[-+]?\.?(nan|inf|infinity)", re.IGNORECASE)
WHOLE_NUMBER = re.compile(r"[-+]?[0-9]{1,30}")

_BLOCK = 2**16
_MARKS = (  # UTF-32's first: it starts as UTF-16's does
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int = limits.DATA_BYTES) -> bytes:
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
    """Read UTF-8, UTF-16 or UTF-32 with any line ends, and return it with \\n."""
    return decode(read_bytes(path, limit), path)


def decode(data: bytes, path: Path) -> str:
    return "".join(blocks(data, path))


def blocks(data: bytes, path: Path) -> Iterator[str]:
    """Decode some whole lines at a time, so that a large table is never in memory twice."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:  # UTF-16 without a mark
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    source = io.BytesIO(data)
    stream = io.TextIOWrapper(source, encoding)
    try:
        while block := stream.read(_BLOCK) + stream.readline():
            if "\0" in block:
                raise InputError(f"{path}: not a text file: save it as UTF-8 text")
            yield block.lstrip("\ufeff").rstrip("\x1a")
    except UnicodeDecodeError as error:  # about the last piece that was read
        at = source.tell() - len(error.object) + error.start
        line = data.count(b"\n", 0, at) + 1
        raise InputError(
            f"{path}:{line}: byte 0x{data[at]:02x} is not {encoding.upper()}, and a "
            "code page cannot be guessed: save the file as UTF-8 text"
        ) from None
