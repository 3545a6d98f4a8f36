"""The `msrpa` command."""

import io
import signal
import sys
import traceback
from argparse import Namespace
from contextlib import suppress

from msrpa_ros.errors import InputError, MsrpaError, RunError, explain_os_error


def main(arguments: list[str] | None = None) -> int:
    """Run `msrpa` with these arguments, by default the process's, and return its exit status.

    An error becomes one line on standard error. Only a fault in this package shows a traceback.
    """
    # Until a command has something to save, and says so, a signal ends it without a traceback.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show
    # Scripts read 1 from `check` as "not guaranteed", so its failures must not end in that.
    checking = (sys.argv[1:] if arguments is None else arguments)[:1] == ["check"]
    status = InputError.status if checking else RunError.status
    try:
        from msrpa_ros.cli.parser import make_parser

        return _carry_out(make_parser().parse_args(arguments))
    except BrokenPipeError:  # as in `msrpa check ... | head`
        sys.stdout = None
        return 128 + signal.SIGPIPE
    except MsrpaError as error:
        complaint, status = str(error), max(status, error.status)
    except OSError as error:
        complaint = explain_os_error(error)
    except MemoryError:  # what filled it is freed at the end of this clause
        complaint = "out of memory: use a smaller graph or file, or allow more"
    except Exception:
        complaint = f"a fault in msrpa itself; please report it:\n{traceback.format_exc()}"
    with suppress(OSError):
        print(f"msrpa: {complaint}", file=sys.stderr, flush=True)
    return status


def _carry_out(given: Namespace) -> int:
    """Run the command that was parsed into `given`, flush its output, and return its status."""
    from msrpa_ros.cli import commands

    try:
        status = getattr(commands, given.command)(given) or 0
    except SystemExit as stop:  # its status would pass for a verdict
        raise RunError(f"the scenario's code called exit({stop.code!r}): remove that") from None
    try:
        print(end="", flush=True)
    except OSError:
        sys.stdout = None  # or Python tries again as it exits
        raise
    return status
