"""The shades of grey in a map's image."""

import codecs
import io
import re
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from msrpa_ros.errors import InputError
from msrpa_ros.formats import limits
from msrpa_ros.formats.text import decode, read_bytes

if TYPE_CHECKING:
    from PIL.Image import Image

SUFFIXES = (".pgm", ".pbm", ".ppm", ".pnm", ".png", ".bmp", ".jpg", ".jpeg")
_FORMATS = ("PPM", "PNG", "BMP", "JPEG")  # Pillow's PPM covers PGM
#: How a plain PGM may start once an editor has saved it.
_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, b"P\0", b"\0P")
#: The header of a binary PGM with Windows's line ends. The last one must not count as a pixel.
_CRLF_HEADER = re.compile(rb"P5\r\n(#.*\n)*\d+\s+\d+\s+\d+\r\n")

#: Each pixel's shade, from 0 for black to 255, and whether it is fully opaque. Row 0 is the top.
Pixels = tuple[NDArray[np.uint8], NDArray[np.bool_]]


def read_image(path: Path) -> Pixels:
    from PIL import Image, UnidentifiedImageError  # only a map's image needs Pillow

    data = read_bytes(path)
    if data.startswith(_MARKS):
        data = decode(data, path).encode()
    elif header := _CRLF_HEADER.match(data):
        data = data[: header.end() - 1] + data[header.end() :]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Pillow warns of sizes that are refused here
            with Image.open(io.BytesIO(data), formats=_FORMATS) as image:
                if image.width * image.height <= limits.MAP_CELLS:
                    return _pixels(image)
    except Image.DecompressionBombError:
        pass
    except UnidentifiedImageError:
        raise InputError(f"{path}: not an image that can be read: save it as PGM or PNG") from None
    except (OSError, ValueError, SyntaxError) as error:
        raise InputError(f"{path}: damaged or cut off ({error}): copy or save it again") from None
    raise InputError(
        f"{path}: larger than the limit of {limits.MAP_CELLS:,} cells: "
        "crop the map, or save it at a coarser resolution"
    )


def _pixels(image: "Image") -> Pixels:
    if image.mode.startswith("I"):  # 16 bits, which Pillow's conversions would cut off at 255
        deep = np.asarray(image)
        return (deep // 257).astype(np.uint8), deep != image.info.get("transparency", -1)
    if "A" in image.mode or "transparency" in image.info:
        image = image.convert("RGBA")
        return np.asarray(image.convert("L")), np.asarray(image.getchannel("A")) == 255
    return np.asarray(image.convert("L")), np.ones((image.height, image.width), np.bool_)
