"""The one place where users' files are opened and decoded."""

import codecs
import re
from pathlib import Path

from msrpa_ros.errors import InputError
from msrpa_ros.scenario import limits

NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
NOT_FINITE = re.compile(r"[-+]?\.?(nan|inf|infinity)", re.IGNORECASE)
WHOLE_NUMBER = re.compile(r"[-+]?[0-9]{1,30}")

_MARKS = (  # UTF-32's first: it starts as UTF-16's does
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, limit: int = limits.DATA_BYTES) -> bytes:
    try:
        if path.stat().st_size <= limit:
            with path.open("rb") as file:
                data = file.read(limit + 1)  # a pipe or device gives no size
            if len(data) <= limit:
                return data
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}: check the path") from None
    raise InputError(f"{path}: larger than the limit of {limit // 2**20} MiB: check the path")


def read_text(path: Path, limit: int = limits.DATA_BYTES) -> str:
    """Read UTF-8, UTF-16 or UTF-32 with any line ends, and return it with \\n."""
    return decode(read_bytes(path, limit), path)


def decode(data: bytes, path: Path) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:  # UTF-16 without a mark
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}:{line}: byte 0x{data[error.start]:02x} is not {encoding.upper()}, and a "
            "code page cannot be guessed: save the file as UTF-8 text"
        ) from None
    if "\0" in text:
        raise InputError(f"{path}: not a text file: save it as UTF-8 text")
    text = text.lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")
