"""A pytest plugin: a test that hangs ends its process, with a traceback of each thread.

A deadlock inside DDS holds the GIL, so no timeout that is written in Python would fire.
"""

import faulthandler
import os

import pytest

_LONGEST = 240  # seconds
_STDERR = pytest.StashKey[int]()


def pytest_configure(config):
    config.stash[_STDERR] = os.dup(2)  # while it is not captured


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_protocol(item):
    faulthandler.dump_traceback_later(_LONGEST, file=item.config.stash[_STDERR], exit=True)
    yield
    faulthandler.cancel_dump_traceback_later()
