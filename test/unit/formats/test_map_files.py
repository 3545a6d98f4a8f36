"""Tests reading a map's YAML file and image by the rules of Nav2's map_server."""

import base64
import random
import struct
import zlib

import numpy as np
import pytest
from PIL import Image

from msrpa_ros import InputError
from msrpa_ros.formats.maps import read_map, read_spelt_out
from support.maps import save_map

pytestmark = pytest.mark.filterwarnings("error")


def marks(path):
    rows = read_map(path).cells[::-1].tolist()
    return " ".join("".join({100: "#", -1: "?", 0: "."}[cell] for cell in row) for row in rows)


def deep_png(width, height, row=b"", *chunks):
    """Return a grey PNG of 16 bits that has only its first row."""
    header = b"IHDR" + struct.pack(">IIBBBBB", width, height, 16, 0, 0, 0, 0)
    bodies = header, *chunks, b"IDAT" + zlib.compress(b"\0" + row), b"IEND"
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(body) - 4) + body + struct.pack(">I", zlib.crc32(body))
        for body in bodies
    )


@pytest.mark.parametrize("image", ["lab.pgm", "lab.png", "lab.bmp", "../above.png"])
def test_the_origin_is_the_lower_left_corner_of_an_image_beside_the_yaml(tmp_path, image):
    grid = read_map(save_map(tmp_path / "maps", "#.. ..?", image=image, origin=[1, "-2", 0.5]))
    assert grid.cells.tolist() == [[0, 0, -1], [100, 0, 0]]
    assert (grid.resolution, grid.origin) == (0.5, (1, -2, 0.5))


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, "###?????..."),
        *(({"negate": no}, "###?????...") for no in (False, "no", "0")),
        *(({"negate": yes}, ".??????####") for yes in (1, True, "On", 2)),
        ({"free_thresh": 0.25}, "###?????..."),
        ({"occupied_thresh": 1, "free_thresh": 0}, "#?????????."),  # a threshold itself counts
        ({"occupied_thresh": 0.1, "free_thresh": 0.9}, "#......?..."),
        ({"mode": "Scale"}, "###........"),
        ({"mode": "scale", "occupied_thresh": 0.648}, "####......."),  # 99.8 is rounded to 100
        ({"mode": "raw", "negate": 1}, ".....#?????"),
    ],
)
def test_shades_become_walls_by_the_thresholds_and_the_mode(tmp_path, write, keys, expected):
    write("lab.pgm", "P2 11 1 255 0 51 89 90 99 100 101 205 206 254 255 ")
    assert marks(save_map(tmp_path, **keys)) == expected


@pytest.mark.parametrize(
    "content",
    [
        b"P5\n# CREATOR: map_saver.cpp 0.050 m/pix\n3 1\n255\n\x00\xcd\xfe",
        b"P5\r\n# from Windows\r\n3 1\r\n255\r\n\x00\xcd\xfe",
        b"P5 3 1 255\n\n\xcd\xfe",  # the first pixel looks like a line end
        b"P5 3 1 65535\n\x00\xff\xcd\xcd\xfe\xfe",
        b"P2\n# one\n3 1 # two\n15\n0 8\n15\n",
    ],
)
def test_kinds_of_pgm(tmp_path, write, content):
    write("lab.pgm", content)
    assert marks(save_map(tmp_path)) == "#?."


@pytest.mark.parametrize(
    ("pixels", "options", "expected"),
    [
        (np.uint16([255, 52685, 65535]), {}, "#?."),
        (np.uint8([0, 1, 255]), {"transparency": 1}, "#?."),
        (np.bool_([0, 1]), {}, "#."),
        (np.uint8([[0, 255], [0, 254], [255, 0], [255, 255]]), {}, "#??."),
        (np.uint8([[0, 0, 0, 255], [0, 0, 0, 0], [255] * 4]), {}, "#?."),
        # By the plain average of the channels, green would be a wall and yellow unknown.
        (np.uint8([[255, 0, 0], [0, 255, 0], [255, 255, 0]]), {}, "#?."),
    ],
)
def test_kinds_of_png(tmp_path, pixels, options, expected):
    Image.fromarray(pixels[None]).save(tmp_path / "lab.png", **options)
    assert marks(save_map(tmp_path, image="lab.png")) == expected


def test_a_png_of_16_bits_may_have_a_transparent_shade(tmp_path, write):
    write("lab.png", deep_png(3, 1, struct.pack(">3H", 255, 256, 65535), b"tRNS\1\0"))
    assert marks(save_map(tmp_path, image="lab.png")) == "#?."


def test_a_raw_map_ignores_transparency(tmp_path):
    Image.fromarray(np.uint8([[[100, 0], [0, 0]]])).save(tmp_path / "lab.png")
    assert marks(save_map(tmp_path, image="lab.png", mode="raw")) == "#."


def test_files_as_editors_save_them_read_like_clean_ones(tmp_path, write, saved):
    path = save_map(tmp_path, "#.? ..#", comment="is ignored")
    clean = read_map(path).digest
    write("lab.yaml", saved(path.read_text().replace("lab.pgm", r".\\lab.pgm")))
    assert read_map(path).digest == clean
    write("lab.pgm", saved("P2\n# plain\n3 2\n255\n0 254 205\n254 254 0\n"))
    assert read_map(path).digest == clean


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"image": None}, r"lab.yaml: image: missing: give the path"),
        ({"image": "gone.pgm"}, r"lab.yaml:1: image: .*gone.pgm: No such file.*check the path"),
        ({"image": "lab.yaml"}, "not an image.*PGM or PNG"),
        ({"resolution": 0}, "lab.yaml:2: resolution: got 0: give the side of a cell"),
        ({"resolution": "0,05"}, "resolution: got '0,05'"),
        ({"origin": [0, 0]}, r"origin: got \[0, 0\]: give \[x, y, yaw\]"),
        ({"origin": [0, float("nan"), 0]}, "origin: got"),
        ({"negate": None}, "negate: missing: .*0 if walls are black"),
        ({"negate": 0.5}, "negate: got 0.5"),
        ({"occupied_thresh": 65}, "got 65: .*0 to 1.*0.65"),
        ({"mode": "binary"}, "give trinary, scale or raw"),
    ],
)
def test_a_wrong_key_is_named_with_its_fix(tmp_path, keys, said):
    with pytest.raises(InputError, match=said):
        read_map(save_map(tmp_path, **keys))


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (b"", "not an image"),
        (b"P5 30 10 255\n\0\0\0", "damaged or cut off"),
        (b"P2 2 1 255\n0 x", "damaged or cut off"),
        (b"P5 8001 8000 255\n", "limit of 64,000,000 cells.*crop"),
        (deep_png(10_000, 10_000), "larger than the limit"),
        (deep_png(10**6, 10**6), "larger than the limit"),
    ],
    ids=["empty", "short", "word", "large", "huge", "bomb"],
)
def test_a_broken_or_oversized_image_is_refused(tmp_path, write, content, said):
    write("lab.pgm", content)
    with pytest.raises(InputError, match=said):
        read_map(save_map(tmp_path))


@pytest.mark.parametrize("image", ["lab.pgm", "lab.png", "lab.bmp", "lab.jpg"])
def test_random_damage_raises_nothing_but_an_input_error(tmp_path, write, image):
    path, chance, refused = save_map(tmp_path, "#.?. ..#.", image=image), random.Random(0), 0
    whole = (tmp_path / image).read_bytes()
    for _ in range(60):
        at = chance.randrange(min(len(whole), 200))
        write(image, whole[:at] + chance.choice([b"", chance.randbytes(1) + whole[at + 1 :]]))
        try:
            read_map(path)
        except InputError:
            refused += 1
    assert refused


def test_what_is_given_in_place_of_the_yaml_is_recognised(write):
    with pytest.raises(InputError, match=r"give the map's YAML file, such as lab\.yaml"):
        read_map(write("lab.PGM", "P2 1 1 255 0 "))
    with pytest.raises(InputError, match=r"not a map: .*YAML file with image"):
        read_map(write("empty.yaml", ""))


@pytest.mark.parametrize(
    "damage",
    [
        {"width": 2},
        {"width": 10**9},
        {"height": "two"},
        {"cells": "AAAA"},
        {"cells": base64.b64encode(zlib.compress(bytes(10**6))).decode()},
        {"cells": base64.b64encode(zlib.compress(b"seven!")).decode()},
    ],
)
def test_a_map_that_is_spelt_out_reads_back_unless_it_is_damaged(tmp_path, damage):
    grid = read_map(save_map(tmp_path, "#.? ..#", origin=[0.1, 2, 3]))
    assert read_spelt_out(grid.spelt_out).digest == grid.digest
    with pytest.raises(InputError, match="not a map as it was saved"):
        read_spelt_out(grid.spelt_out | damage)


@pytest.mark.parametrize(
    "stale", ["/srv/robot/maps/lab.pgm", "../old/lab.pgm", "~/lab.pgm", r"C:\Users\me\lab.pgm"]
)
def test_a_stale_path_to_the_image_is_answered_with_what_to_write(tmp_path, stale):
    save_map(tmp_path, "#.")
    with pytest.raises(InputError, match=r"beside lab\.yaml: write image: lab\.pgm$"):
        read_map(save_map(tmp_path, image=stale))


@pytest.mark.parametrize("nan", ["-nan", "nan", "NaN", ".nan", "-nan(ind)"])
def test_a_yaw_that_is_no_number_is_answered_with_what_to_write(tmp_path, nan):
    path = save_map(tmp_path, "#.", origin=None)
    path.write_text(f"{path.read_text()}origin: [-2.000000, -2.000000, {nan}]\n")
    with pytest.raises(InputError, match=r"origin: the yaw is not a number.*: replace .* with 0$"):
        read_map(path)


@pytest.mark.parametrize("yaw", [0, -0.0, 0.2, -3.14])
def test_a_yaw_gets_a_note_that_nav2_ignores_it(tmp_path, yaw):
    read_map(save_map(tmp_path, "#.", origin=[0, 0, yaw]), notes := [])
    assert ["AMCL and costmaps ignore it" in note for note in notes] == [True] * bool(yaw)


@pytest.mark.parametrize(
    ("shades", "keys", "expected", "noted"),
    [
        ("0 205 254", {"free_thresh": 0.25}, "#?.", True),
        ("0 205 254", {"free_thresh": 0.2, "mode": "trinary"}, "#?.", True),
        ("255 50 1", {"free_thresh": 0.25, "negate": 1}, "#?.", True),
        ("0 205 254", {}, "#?.", False),
        ("0 210 254", {"free_thresh": 0.25}, "#..", False),
    ],
)
def test_unexplored_grey_is_never_free(tmp_path, write, shades, keys, expected, noted):
    write("lab.pgm", f"P2 3 1 255 {shades} ")
    read_map(path := save_map(tmp_path, **keys), notes := [])
    assert marks(path) == expected
    assert ["write `free_thresh: 0.196`" in note for note in notes] == [True] * noted
