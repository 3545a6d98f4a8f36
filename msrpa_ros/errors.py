"""The errors that users meet, and helpers for wording them.

Each error is shown as one line that names the cause and the fix.
"""

import difflib
import errno
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path


class MsrpaError(Exception):
    """The base class of this package's errors. Its text is one line, with the cause and the fix.

    Attributes:
        status: The exit status with which the `msrpa` command or a node ends on this error.

    >>> import msrpa_ros
    >>> try:
    ...     msrpa_ros.load_scenario("paper_bounded", f=-1)
    ... except MsrpaError as error:
    ...     print(type(error).__name__, error.status)
    InputError 2
    """

    status = 1

    def __str__(self) -> str:
        return " ".join(super().__str__().splitlines())


class InputError(MsrpaError):
    """Raised when a scenario, a file or an option is wrong. Nothing has been started by then."""

    status = 2


class RunError(MsrpaError):
    """Raised when a run fails after it has started, or a stop or resume does not succeed."""


class RefusedError(RunError):
    """Raised in a node that may not join the swarm that is running on its topics.

    The launch that started the node then ends.
    """

    status = 3


@contextmanager
def blame_user_code(what: str, raises: type[MsrpaError] = RunError) -> Iterator[None]:
    """Wrap a call to a user's own code, and raise any exception from it again as the type `raises`.

    The new error's one line names `what` was running, such as "the rule Mine", and the file and
    line of the fault. This package's own errors pass through unchanged.
    """
    try:
        yield
    except MsrpaError:
        raise
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{Path(frame.filename).name}:{frame.lineno}"
        raise raises(f"{what} raised {type(error).__name__} at {place}: {error}") from error


def explain_os_error(error: OSError) -> str:
    """Return a one-line message for an OSError, with advice on what to check.

    The advice is about the path and free disk space if a file is at fault, and otherwise about the
    restrictions on this process.
    """
    if error.filename or error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO):
        return f"{error}: check the path, and that the disk has room"
    return f"{error}: the system refused a call: check this process's sandbox and its limits"


def quote(value: object) -> str:
    """Return the `repr` of a user's value, cut to 60 characters, for use in a message."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def list_some(items: Iterable[object], most: int = 12) -> str:
    """Return the first `most` items joined by commas, followed by a count of any others.

    >>> list_some(range(5), most=3)
    '0, 1, 2 and 2 more'
    """
    rest = iter(items)
    text = ", ".join(map(str, islice(rest, most)))
    more = sum(1 for _ in rest)
    return f"{text} and {more} more" if more else text


def name_all(members: Iterable[object], noun: str = "agent", most: int = 12) -> str:
    """Return a noun followed by a list of names, so that no name is taken for a count.

    >>> name_all([2]), name_all([4, 5, 8], "robot"), name_all(range(9), most=3)
    ('agent 2', 'robots 4, 5 and 8', 'agents 0, 1, 2 and 6 more')
    """
    names = list(map(str, members))
    *others, last = [*names[:most], f"{len(names) - most:,} more"] if names[most:] else names
    return f"{noun}s {', '.join(others)} and {last}" if others else f"{noun} {last}"


def pluralize(number: int, noun: str) -> str:
    """Return a number with its noun in the singular or plural: '1 period' or '2 periods'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def suggest(word: object, valid: Iterable[object]) -> str:
    """Return the fix for an invalid `word`: "did you mean ...?", or else "use one of ..."."""
    words = [str(item) for item in valid]
    close = find_intended(word, words[:1000])
    return f"did you mean {close!r}?" if close else f"use one of {list_some(words, most=30)}"


def find_intended(word: object, valid: Iterable[str]) -> str | None:
    """Return the `valid` word of which `word` is a likely misspelling, or None if there is none.

    >>> find_intended("ledaers", ["leaders"]), find_intended("liars", ["leaders"])
    ('leaders', None)
    """
    return next(iter(difflib.get_close_matches(str(word).lower(), valid, n=1, cutoff=0.7)), None)
