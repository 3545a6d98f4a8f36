"""The names that programs import from `msrpa_ros`: they stay, and they have types and help."""

import inspect
import re
import typing
from xml.etree import ElementTree

import pytest

import msrpa_ros
from support.isolation import ROOT

CLASSES = """Adversary Check Claim InputError MsrpaError Observation Rule RunError Scenario
    Simulation Summary Tracking Turn"""
FUNCTIONS = """check compare keygen load_scenario make_scenario plot repaired resume run
    save_scenario simulate stop suggest_edges"""


def test_the_public_names_are_those_that_were_promised_and_are_in_the_manual():
    assert msrpa_ros.__all__ == sorted(f"{CLASSES} {FUNCTIONS}".split())
    manual = (ROOT / "docs/python.md").read_text()
    assert [name for name in msrpa_ros.__all__ if not re.search(rf"`{name}\b", manual)] == []


@pytest.mark.parametrize("name", FUNCTIONS.split())
def test_a_public_function_has_types_and_a_docstring_with_its_arguments_and_an_example(name):
    function = getattr(msrpa_ros, name)
    arguments, text = set(inspect.signature(function).parameters), inspect.getdoc(function)
    assert set(typing.get_type_hints(function)) == arguments | {"return"}
    assert arguments <= set(re.findall(r"^ +\**(\w+):", text, re.MULTILINE))
    assert ">>>" in text or "Example::" in text


def test_the_version_is_that_of_package_xml():
    assert msrpa_ros.__version__ == ElementTree.parse(ROOT / "package.xml").findtext("version")
