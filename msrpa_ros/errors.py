"""The errors that users meet. Each is shown as one line that names the cause and the fix."""

import difflib
import errno
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path


class MsrpaError(Exception):
    """Base of this package's errors. `status` is the exit status that it causes."""

    status = 1

    def __str__(self) -> str:
        return " ".join(super().__str__().splitlines())


class InputError(MsrpaError):
    """A scenario, file or option is wrong. Nothing has been started."""

    status = 2


class RunError(MsrpaError):
    """A run failed after it had started."""


class RefusedError(RunError):
    """A node may not join the swarm on its topics. The launch that started it then ends."""

    status = 3


@contextmanager
def blame_user_code(what: str, raises: type[MsrpaError] = RunError) -> Iterator[None]:
    """Turn whatever a user's class or function raises into one line that says where."""
    try:
        yield
    except MsrpaError:
        raise
    except Exception as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        place = f"{Path(frame.filename).name}:{frame.lineno}"
        raise raises(f"{what} raised {type(error).__name__} at {place}: {error}") from error


def explain_os_error(error: OSError) -> str:
    """Put a failed system call into one line. Only one that concerns a file blames the disk."""
    if error.filename or error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO):
        return f"{error}: check the path, and that the disk has room"
    return f"{error}: the system refused a call: check this process's sandbox and its limits"


def quote(value: object) -> str:
    """Quote a user's value, cut to a length that suits a message."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def list_some(items: Iterable[object], most: int = 12) -> str:
    """Join the first few of `items`, and count the rest.

    >>> list_some(range(5), most=3)
    '0, 1, 2 and 2 more'
    """
    rest = iter(items)
    text = ", ".join(map(str, islice(rest, most)))
    more = sum(1 for _ in rest)
    return f"{text} and {more} more" if more else text


def name_all(members: Iterable[object], noun: str = "agent", most: int = 12) -> str:
    """Put a noun before one or more names, so that none is taken for a count.

    >>> name_all([2]), name_all([4, 5, 8], "robot"), name_all(range(9), most=3)
    ('agent 2', 'robots 4, 5 and 8', 'agents 0, 1, 2 and 6 more')
    """
    names = list(map(str, members))
    *others, last = [*names[:most], f"{len(names) - most:,} more"] if names[most:] else names
    return f"{noun}s {', '.join(others)} and {last}" if others else f"{noun} {last}"


def pluralize(number: int, noun: str) -> str:
    """Say '1 period' or '2 periods'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def suggest(word: object, valid: Iterable[object]) -> str:
    """Name the valid word that `word` is a misspelling of, or else all of them."""
    words = [str(item) for item in valid]
    close = find_intended(word, words[:1000])
    return f"did you mean {close!r}?" if close else f"use one of {list_some(words, most=30)}"


def find_intended(word: object, valid: Iterable[str]) -> str | None:
    """Return the valid word that `word` is a slip for. One that only looks alike is not.

    >>> find_intended("ledaers", ["leaders"]), find_intended("liars", ["leaders"])
    ('leaders', None)
    """
    return next(iter(difflib.get_close_matches(str(word).lower(), valid, n=1, cutoff=0.7)), None)
