"""Reads occupancy maps.

A map is a YAML file and an image, which are read by the rules of Nav2's map_server. In a saved
scenario or result it is spelt out instead: a few keys hold all of it, the cells included.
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
from typing import Any

import numpy as np
from numpy.typing import NDArray

from msrpa_ros.errors import InputError, quote
from msrpa_ros.formats import limits
from msrpa_ros.formats.text import decode, read_bytes
from msrpa_ros.formats.yaml_io import parse_scalar, read_yaml

#: What a cell may be. The numbers are those of nav_msgs/OccupancyGrid.
FREE = 0
OCCUPIED = 100
UNKNOWN = -1

_IMAGE_SUFFIXES = (".pgm", ".pbm", ".ppm", ".pnm", ".png", ".bmp", ".jpg", ".jpeg")
_IMAGE_FORMATS = ("PPM", "PNG", "BMP", "JPEG")  # Pillow's PPM covers PGM
#: How a plain PGM may start once an editor has saved it.
_TEXT_MARKS = (codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, b"P\0", b"\0P")
#: The header of a binary PGM with Windows's line ends. The last one must not count as a pixel.
_CRLF_HEADER = re.compile(rb"P5\r\n(#.*\n)*\d+\s+\d+\s+\d+\r\n")
_FARTHEST_ORIGIN_METRES = 1e9
#: The shade in which map_saver draws ground that was never scanned.
_UNEXPLORED_SHADE = 205

#: Each pixel's shade, from 0 for black to 255, and whether it is fully opaque. Row 0 is the top.
_Pixels = tuple[NDArray[np.uint8], NDArray[np.bool_]]


@dataclass(frozen=True, eq=False)
class GridMap:
    """An occupancy grid, each of whose cells is FREE, OCCUPIED or UNKNOWN."""

    #: `cells[row, column]` counts from the image's lower left corner.
    cells: NDArray[np.int8]
    #: The side of a cell, in metres.
    resolution: float
    #: The x, y and yaw of the image's lower left corner.
    origin: tuple[float, float, float]

    @cached_property
    def digest(self) -> str:
        """A SHA-256 hash of the map's cells, size, resolution and origin, in hexadecimal.

        The compressed cells would not do to compare maps, since zlib's versions differ.
        """
        shape = repr((self.cells.shape, self.resolution, self.origin))
        return hashlib.sha256(shape.encode() + self.cells.tobytes()).hexdigest()

    @cached_property
    def spelt_out(self) -> dict[str, Any]:
        """The whole map as a dictionary that YAML and JSON can hold, for `read_spelt_out`."""
        return {
            "resolution": self.resolution,
            "origin": list(self.origin),
            "width": self.cells.shape[1],
            "height": self.cells.shape[0],
            "cells": base64.b64encode(zlib.compress(self.cells.tobytes())).decode(),
        }


def read_map(path: Path, notes: list[str] | None = None) -> GridMap:
    """Read a map's YAML file and its image. Like map_server, this ignores unknown keys.

    Whatever may surprise the user is added to `notes`.
    """
    notes = [] if notes is None else notes
    if path.suffix.lower() in _IMAGE_SUFFIXES:
        advice = f"give the map's YAML file, such as {path.with_suffix('.yaml').name}"
        raise InputError(f"{path}: an image alone has no scale or origin: {advice}")
    if not isinstance(document := read_yaml(path), Mapping):
        raise InputError(f"{path}: not a map: give a YAML file with image, resolution and origin")
    keys, image = _Keys(document, path), document.get("image")
    if not (isinstance(image, str) and image and image.isprintable()):
        raise keys.reject("image", "the path of the map's PGM or PNG file")
    resolution, origin = keys.read_placement()
    mode, negate = keys.read_mode(), keys.read_negate()
    meanings = _classify_shades(keys, mode, negate)
    try:
        shades, opaque = _read_image(_find_image(path, image.replace("\\", "/")))
    except InputError as error:
        raise InputError(f"{keys.locate('image')}: {error}") from None

    grey = 255 - _UNEXPLORED_SHADE if negate else _UNEXPLORED_SHADE
    if mode == "trinary" and meanings[grey] == FREE and grey in shades:
        meanings[grey] = UNKNOWN
        notes.append(
            f"{path.name}: its `free_thresh` would make free the grey of unexplored ground (shade "
            f"{grey}), which is read as unknown here: write `free_thresh: 0.196` for Nav2 too"
        )
    cells = meanings[shades]
    if mode != "raw":
        cells[~opaque] = UNKNOWN
    if OCCUPIED not in cells:
        notes.append(f"{path.name}: the map has no wall: check its `mode` and `occupied_thresh`")
    if origin[2]:
        notes.append(
            f"{path.name}: the yaw of its `origin` turns the map here and in RViz, but Nav2's AMCL "
            "and costmaps ignore it: to use those, turn the image instead and make the yaw 0"
        )
    return GridMap(cells[::-1], resolution, origin)


def read_spelt_out(document: Mapping[str, Any]) -> GridMap:
    """Rebuild a map from the dictionary in which a saved scenario or result holds it.

    `GridMap.spelt_out` makes that dictionary. Raise InputError if it is damaged.
    """
    with suppress(KeyError, TypeError, ValueError, zlib.error):
        width, height = document["width"], document["height"]
        if 0 < width <= limits.MAP_CELLS and 0 < height <= limits.MAP_CELLS // width:
            inflater = zlib.decompressobj()
            data = inflater.decompress(base64.b64decode(document["cells"]), width * height + 1)
            cells = np.frombuffer(data, np.int8).reshape(height, width)
            if inflater.eof and ((cells == FREE) | (cells == OCCUPIED) | (cells == UNKNOWN)).all():
                return GridMap(cells, *_Keys(document).read_placement())
    problem = "not a map as it was saved, with its width, height and cells"
    raise InputError(f"{problem}: give the path of the map's YAML file")


@dataclass
class _Keys:
    """Reads and validates the settings in a map's YAML `document`, such as its resolution.

    Errors name the file and the line, if the file's `path` is given.
    """

    document: Mapping[str, Any]
    path: Path | None = None

    def locate(self, key: str) -> str:
        """Return where the map's setting `key` is written, as 'file:line: key', to start a message.

        The line and the file are left out if they are not known.
        """
        line = getattr(self.document, "lines", {}).get(key)
        return f"{self.path}{f':{line}' if line else ''}: {key}" if self.path else key

    def reject(self, key: str, wanted: str) -> InputError:
        """Return the error for a map's setting `key` that is missing or wrong.

        `wanted` describes a valid value, which the error asks the user to give.
        """
        raw = self.document.get(key)
        found = "missing" if raw is None else f"got {quote(raw)}"
        return InputError(f"{self.locate(key)}: {found}: give {wanted}")

    def read_number(self, key: str, least: float, most: float, wanted: str) -> float:
        """Return the map's setting `key` as a number from `least` to `most`.

        Any other value raises an InputError that asks for `wanted`, a description of a valid one.
        """
        if (number := _to_number(self.document.get(key), least, most)) is None:
            raise self.reject(key, wanted)
        return number

    def read_placement(self) -> tuple[float, tuple[float, float, float]]:
        """Return the side of a map's cell in metres, and the pose of the map's lower left corner.

        The pose is x and y in metres, and the yaw in radians.
        """
        wanted = "the side of a cell in metres, from 0.001 to 100"
        resolution = self.read_number("resolution", 0.001, 100, wanted)
        origin = self.document.get("origin")
        given = origin if isinstance(origin, list | tuple) else ()
        match [_to_number(x, -_FARTHEST_ORIGIN_METRES, _FARTHEST_ORIGIN_METRES) for x in given]:
            case [float(x), float(y), float(yaw)]:
                return resolution, (x, y, yaw)
            case [float(), float(), None] if "nan" in str(given[2]).lower()[:4]:
                raise InputError(
                    f"{self.locate('origin')}: the yaw is not a number, as some savers write it "
                    f"for a map that is not turned: replace {given[2]} with 0"
                )
        raise self.reject("origin", "[x, y, yaw] of the image's lower left corner, as numbers")

    def read_mode(self) -> str:
        """Return map_server's mode: trinary (the default), scale or raw."""
        mode = str(self.document.get("mode", "trinary")).lower()
        if mode not in ("trinary", "scale", "raw"):
            raise self.reject("mode", "trinary, scale or raw")
        return mode

    def read_negate(self) -> bool:
        """Return whether the image is negated, so that its walls are white."""
        word = str(self.document.get("negate")).lower()
        value = parse_scalar(word)  # a boolean is an int too
        if word not in ("yes", "y", "on", "no", "n", "off") and not isinstance(value, int):
            raise self.reject("negate", "0 if walls are black, or 1 if they are white")
        return value not in (0, "no", "n", "off")


def _to_number(raw: Any, least: float, most: float) -> float | None:
    """Return a YAML value, quoted or not, as a float if it is a number from `least` to `most`.

    Return None for any other value.
    """
    number = parse_scalar(raw) if isinstance(raw, str) else raw
    return float(number) + 0.0 if type(number) in (int, float) and least <= number <= most else None


def _classify_shades(keys: _Keys, mode: str, negate: bool) -> NDArray[np.int8]:
    """Return a table that gives FREE, OCCUPIED or UNKNOWN for each of an image's 256 grey shades.

    The rules are those of Nav2's map_server, with the thresholds in the map's settings, `keys`.
    Where `mode` gives occupancies from 0 to 100, only 100 is a wall. Like map_server, this compares
    in single precision, which matters for a shade that is exactly on a threshold.
    """
    free = keys.read_number("free_thresh", 0, 1, "a number from 0 to 1, such as 0.196")
    occupied = keys.read_number("occupied_thresh", 0, 1, "a number from 0 to 1, such as 0.65")
    shades = np.arange(256, dtype=np.float32)
    share = shades / 255 if negate else 1 - shades / 255
    if mode == "scale":  # the shades between get 0 to 100, and the last half percent rounds up
        occupied -= 0.005 * (occupied - free)
    cases = [share <= np.float32(free), share >= np.float32(occupied)]
    if mode == "raw":  # the shade is the occupancy
        cases = [shades < OCCUPIED, shades == OCCUPIED]
    return np.select(cases, [FREE, OCCUPIED], FREE if mode == "scale" else UNKNOWN).astype(np.int8)


def _find_image(path: Path, image: str) -> Path:
    """Return the path of the `image` that the YAML file at `path` names.

    A map that was copied may still name its image where it was saved. If the image is then found
    beside the YAML file, raise an InputError that says what to write.
    """
    named, name = path.parent / image, PureWindowsPath(image).name  # which knows both separators
    with suppress(OSError):  # reading the image will say what is wrong
        if (path.parent / name).is_file() and not os.access(named, os.F_OK):
            problem = f"no such file, but one of that name is beside {path.name}"
            raise InputError(f"{named}: {problem}: write image: {name}")
    return named


def _read_image(path: Path) -> _Pixels:
    """Return the shades of an image file's pixels and which are opaque, or raise InputError."""
    from PIL import Image, UnidentifiedImageError  # only a map's image needs Pillow

    data = read_bytes(path)
    if data.startswith(_TEXT_MARKS):
        data = decode(data, path).encode()
    elif header := _CRLF_HEADER.match(data):
        data = data[: header.end() - 1] + data[header.end() :]
    try:
        with warnings.catch_warnings(), suppress(Image.DecompressionBombError):
            warnings.simplefilter("ignore")  # Pillow warns of sizes that are refused here
            with Image.open(io.BytesIO(data), formats=_IMAGE_FORMATS) as image:
                if image.width * image.height <= limits.MAP_CELLS:
                    return _to_pixels(image)
    except UnidentifiedImageError:
        raise InputError(f"{path}: not an image that can be read: save it as PGM or PNG") from None
    except (OSError, ValueError, SyntaxError) as error:
        raise InputError(f"{path}: damaged or cut off ({error}): copy or save it again") from None
    problem = f"larger than the limit of {limits.MAP_CELLS:,} cells"
    raise InputError(f"{path}: {problem}: crop the map, or save it at a coarser resolution")


def _to_pixels(image: Any) -> _Pixels:
    """Return the shades of a Pillow image's pixels, in 8 bits, and which pixels are opaque."""
    if image.mode.startswith("I"):  # 16 bits, which Pillow's conversions would cut off at 255
        deep = np.asarray(image)
        return (deep // 257).astype(np.uint8), deep != image.info.get("transparency", -1)
    if "A" in image.mode or "transparency" in image.info:
        image = image.convert("RGBA")
        return np.asarray(image.convert("L")), np.asarray(image.getchannel("A")) == 255
    return np.asarray(image.convert("L")), np.ones((image.height, image.width), np.bool_)
