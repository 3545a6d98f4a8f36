"""What `check` says of formations that turn or change shape, and which settings are refused."""

import pytest

from msrpa_ros import InputError, check, make_scenario
from support.formations import ABREAST, FILE, fastest_move, four
from support.maps import pair, save_map

SWAPPED = {"swapped": ABREAST | {2: [0.1, 0.5], 3: [-0.1, -0.5]}}


def test_check_judges_the_fastest_place_and_not_the_centre():
    keys = {"reference": {"kind": "circle", "radius": 1, "omega": 0.1}, "input_bound": 0.2}
    assert check(four(**keys)).guaranteed
    found = check(four(**keys, heading="travel"))
    assert found.reference_speed == pytest.approx(
        fastest_move(four(**keys | {"input_bound": 9}, heading="travel"))
    )
    assert found.reference_speed > 0.24 and "fastest place" in found.problems[0]


@pytest.mark.parametrize("periods", [0, 10**9])
def test_check_allows_for_a_change_of_shape_beyond_the_periods_that_it_follows(periods):
    keys = {"shapes": FILE, "shape_changes": {10**8: "file"}, "input_bound": 0.2, "rate": 1}
    found = check(four(**keys, periods=periods))
    assert found.outruns_bound and "periods only" in found.caveats[0]


def test_with_sensing_leaders_a_change_of_shape_takes_from_the_speed_of_the_target():
    keys = {"graph": {"kind": "complete", "n": 5}, "leaders": [1, 2, 3, 4], "input_bound": 0.3}
    keys |= {"reference": {"kind": "topic"}, "shapes": FILE, "shape_changes": {3: "file"}}
    assert check(four(**keys, change_speed=0.1)).guaranteed
    assert "lower change_speed" in check(four(**keys, change_speed=0.2)).problems[0]


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"shapes": SWAPPED, "shape_changes": {7: "swapped"}}, "0.1 m of each other in the change"),
        ({"shapes": SWAPPED, "reference": "goal"}, "between the shapes 'default' and 'swapped'"),
        ({"shapes": {"heap": ABREAST | {2: [0, 0.4]}}}, "give the shape 'heap' offsets at least"),
    ],
)
def test_check_warns_of_places_that_come_too_near(keys, said):
    (warning,) = check(four(**keys, rate=1)).warnings
    assert "agents 2 and 3" in warning and said in warning


def test_check_does_not_warn_of_a_change_that_is_clear_or_never_happens():
    assert not check(four(shapes=FILE | SWAPPED, shape_changes={7: "file"}, rate=1)).warnings


def test_the_map_is_checked_against_the_turned_places(tmp_path):
    path = save_map(tmp_path / "map", "#....... " * 8)
    keys = pair(path, [1.5, 0.75], [1.5, 2.5])
    assert not check(make_scenario(**keys)).warnings
    (warning,) = check(make_scenario(**keys, heading="travel")).warnings
    assert all(fact in warning for fact in ("agent rover", "wall", "period 0", "(0.5, 0.75)"))


def test_shapes_that_nothing_can_choose_get_a_note():
    assert "give `shape_changes`" in check(four(shapes=FILE)).notes[0]
    assert not check(four(shapes=FILE, reference="goal")).notes


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"heading": "goal"}, "a script has no yaw: use `travel`"),
        ({"heading": "travel", "reference": "topic"}, "use `goal`, which takes the target's yaw"),
        ({"heading": "travel", "reference": "sine", "offsets": None}, "give a 2D or 3D reference"),
        ({"heading": "travle"}, "did you mean 'travel'"),
        ({"heading": 90}, "use one of fixed, goal, travel"),
        ({"shapes": FILE, "shape_changes": {4: "fil"}}, "did you mean 'file'"),
        ({"shape_changes": {4: "file"}}, "shape_changes.4: 'file' is unknown"),
        ({"shapes": FILE, "shape_changes": {"file": 4}}, "'file' is no period"),
        ({"shapes": FILE, "shape_changes": {-1: "file"}}, "-1 is no period"),
        ({"shapes": FILE, "shape_changes": {4: "file", "04": "file"}}, "given twice"),
        ({"shapes": FILE, "shape_changes": {4: "file"}, "reference": "goal"}, "publish the shape"),
        ({"shapes": {"default": "ring"}}, "is `offsets`"),
        ({"shapes": {"a,b": "ring"}}, "cannot name a shape"),
        ({"shapes": {"file": None}}, "missing: give offsets"),
        ({"shapes": {"file": {9: [0, 0]}}}, "unknown agent 9"),
        ({"shapes": {"file": {1: [0, 0, 1]}}}, "no more coordinates"),
        ({"shapes": {f"s{n}": "ring" for n in range(12)}}, "keep at most 11"),
        ({"change_speed": 1}, "add one, or remove it"),
        ({"change_speed": 1, "reference": "goal"}, "a goal's own `speed`"),
    ],
)
def test_what_cannot_be_made_sound_is_refused(keys, said):
    with pytest.raises(InputError) as refusal:
        four(**keys)
    assert said in str(refusal.value)
