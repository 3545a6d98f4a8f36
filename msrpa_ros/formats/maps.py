"""Maps: a YAML file and an image, by the rules of Nav2's map_server, or spelt out in a few keys.

The shades of grey in a map's image.
"""

import base64
import codecs
import hashlib
import io
import os
import re
import warnings
import zlib
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path, PureWindowsPath
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from msrpa_ros.errors import InputError, quote
from msrpa_ros.formats import limits
from msrpa_ros.formats.text import decode, read_bytes
from msrpa_ros.formats.yaml_io import read_yaml, scalar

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


#: What a cell may be. The numbers are those of nav_msgs/OccupancyGrid.
FREE, OCCUPIED, UNKNOWN = 0, 100, -1

_MODES = ("trinary", "scale", "raw")
_YES, _NO = ("true", "yes", "y", "on"), ("false", "no", "n", "off")
_FARTHEST = 1e9  # metres
#: The shade in which map_saver draws ground that was never scanned.
_UNEXPLORED = 205


@dataclass(frozen=True, eq=False)
class GridMap:
    """`cells[row, column]` counts from the image's lower left corner, whose pose is `origin`."""

    cells: NDArray[np.int8]
    #: The side of a cell, in metres.
    resolution: float
    origin: tuple[float, float, float]

    @cached_property
    def digest(self) -> str:
        """A hash of the content. Compressed cells would not do, since zlib's versions differ."""
        shape = repr((self.cells.shape, self.resolution, self.origin))
        return hashlib.sha256(shape.encode() + self.cells.tobytes()).hexdigest()

    @cached_property
    def spelt_out(self) -> dict[str, Any]:
        """The whole map in keys that YAML and JSON can hold. `read_spelt_out` reads them."""
        height, width = self.cells.shape
        return {
            "resolution": self.resolution,
            "origin": list(self.origin),
            "width": width,
            "height": height,
            "cells": base64.b64encode(zlib.compress(self.cells.tobytes())).decode(),
        }


def read_map(path: Path, notes: list[str] | None = None) -> GridMap:
    """Read a map's YAML file and its image. Like map_server, this ignores unknown keys.

    Whatever may surprise the user is added to `notes`.
    """
    notes = [] if notes is None else notes
    if path.suffix.lower() in SUFFIXES:
        raise InputError(
            f"{path}: an image alone has no scale or origin: "
            f"give the map's YAML file, such as {path.with_suffix('.yaml').name}"
        )
    if not isinstance(document := read_yaml(path), Mapping):
        raise InputError(f"{path}: not a map: give a YAML file with image, resolution and origin")
    keys = _Keys(document, path)
    image, (resolution, origin), meanings = keys.image(), keys.placement(), _meanings(keys)
    try:
        shades, opaque = read_image(_find_image(path, image))
    except InputError as error:
        raise InputError(f"{keys.place('image')}: {error}") from None
    grey = 255 - _UNEXPLORED if keys.negate() else _UNEXPLORED
    if keys.mode() == "trinary" and meanings[grey] == FREE and grey in shades:
        meanings[grey] = UNKNOWN
        notes.append(
            f"{path.name}: its `free_thresh` would make free the grey of unexplored ground (shade "
            f"{grey}), which is read as unknown here: write `free_thresh: 0.196` for Nav2 too"
        )
    cells = meanings[shades]
    if keys.mode() != "raw":
        cells[~opaque] = UNKNOWN
    if OCCUPIED not in cells:
        notes.append(f"{path.name}: the map has no wall: check its `mode` and `occupied_thresh`")
    if origin[2]:
        notes.append(
            f"{path.name}: the yaw of its `origin` turns the map here and in RViz, but Nav2's AMCL "
            "and costmaps ignore it: to use those, turn the image instead and make the yaw 0"
        )
    return GridMap(cells[::-1], resolution, origin)


def _find_image(path: Path, image: str) -> Path:
    """Return the image's path. A map that was copied may still name it as it was saved."""
    named, name = path.parent / image, PureWindowsPath(image).name  # which knows both separators
    with suppress(OSError):  # reading it will say what is wrong
        if (path.parent / name).is_file() and not os.access(named, os.F_OK):
            raise InputError(
                f"{named}: no such file, but one of that name is beside {path.name}: "
                f"write image: {name}"
            )
    return named


def read_spelt_out(document: Mapping[str, Any]) -> GridMap:
    """Read what `GridMap.spelt_out` gave."""
    try:
        width, height = document["width"], document["height"]
        if not (0 < width <= limits.MAP_CELLS and 0 < height <= limits.MAP_CELLS // width):
            raise ValueError
        inflater = zlib.decompressobj()
        data = inflater.decompress(base64.b64decode(document["cells"]), width * height + 1)
        cells = np.frombuffer(data, np.int8).reshape(height, width)
        if not inflater.eof or ((cells != FREE) & (cells != OCCUPIED) & (cells != UNKNOWN)).any():
            raise ValueError
    except (KeyError, TypeError, ValueError, zlib.error):
        raise InputError(
            "not a map as it was saved, with its width, height and cells: "
            "give the path of the map's YAML file"
        ) from None
    return GridMap(cells, *_Keys(document).placement())


def _meanings(keys: "_Keys") -> NDArray[np.int8]:
    """Return what each of the 256 shades means. Only an occupancy of 100 is a wall.

    map_server compares in single precision, which decides for a shade that is on a threshold.
    """
    shades, mode, negate = np.arange(256, dtype=np.float32), keys.mode(), keys.negate()
    free, occupied = keys.threshold("free_thresh", 0.196), keys.threshold("occupied_thresh", 0.65)
    if mode == "raw":
        meanings = np.select([shades < OCCUPIED, shades == OCCUPIED], [FREE, OCCUPIED], UNKNOWN)
        return meanings.astype(np.int8)
    share = shades / 255 if negate else 1 - shades / 255
    if mode == "scale":  # the shades between get 0 to 100, and the last half percent rounds up
        occupied -= 0.005 * (occupied - free)
    cases = [share <= np.float32(free), share >= np.float32(occupied)]
    return np.select(cases, [FREE, OCCUPIED], FREE if mode == "scale" else UNKNOWN).astype(np.int8)


class _Keys:
    """A map's keys. A complaint names the `path` and the line, if they come from a file."""

    def __init__(self, document: Mapping[str, Any], path: Path | None = None) -> None:
        self._document, self._path = document, path

    def place(self, key: str) -> str:
        line = getattr(self._document, "lines", {}).get(key)
        return f"{self._path}{f':{line}' if line else ''}: {key}" if self._path else key

    def image(self) -> str:
        name = self._document.get("image")
        if not (isinstance(name, str) and name and name.isprintable()):
            raise self._expected("image", "the path of the map's PGM or PNG file")
        return name.replace("\\", "/")

    def placement(self) -> tuple[float, tuple[float, float, float]]:
        """Return the resolution and the origin."""
        resolution = _number(self._document.get("resolution"), 0.001, 100)
        if resolution is None:
            raise self._expected("resolution", "the side of a cell in metres, from 0.001 to 100")
        origin = self._document.get("origin")
        given = origin if isinstance(origin, list | tuple) else ()
        match [_number(item, -_FARTHEST, _FARTHEST) for item in given]:
            case [float(x), float(y), float(yaw)]:
                return resolution, (x, y, yaw)
            case [float(), float(), None] if "nan" in str(given[2]).lower()[:4]:
                raise InputError(
                    f"{self.place('origin')}: the yaw is not a number, as some savers write it "
                    f"for a map that is not turned: replace {given[2]} with 0"
                )
        raise self._expected("origin", "[x, y, yaw] of the image's lower left corner, as numbers")

    def threshold(self, key: str, usual: float) -> float:
        if (number := _number(self._document.get(key), 0, 1)) is None:
            raise self._expected(key, f"a number from 0 to 1, such as {usual}")
        return number

    def mode(self) -> str:
        if (mode := str(self._document.get("mode", "trinary")).lower()) not in _MODES:
            raise self._expected("mode", "trinary, scale or raw")
        return mode

    def negate(self) -> bool:
        word = str(self._document.get("negate")).lower()
        if word not in (*_YES, *_NO) and not isinstance(scalar(word), int):
            raise self._expected("negate", "0 if walls are black, or 1 if they are white")
        return word not in _NO and scalar(word) != 0

    def _expected(self, key: str, what: str) -> InputError:
        raw = self._document.get(key)
        found = "missing" if raw is None else f"got {quote(raw)}"
        return InputError(f"{self.place(key)}: {found}: give {what}")


def _number(raw: Any, least: float, most: float) -> float | None:
    number = scalar(raw) if isinstance(raw, str) else raw  # "0.05" is 0.05
    return float(number) + 0.0 if type(number) in (int, float) and least <= number <= most else None
