"""The `msrpa` command."""

import io
import signal
import sys


def main(arguments: list[str] | None = None) -> int:
    # Until a command has something to save, and says so, a signal ends it without a traceback.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name that the terminal cannot show
    from msrpa_ros.cli.parser import make_parser
    from msrpa_ros.errors import MsrpaError

    try:
        given = make_parser().parse_args(arguments)
        from msrpa_ros.cli import commands

        status = getattr(commands, given.command)(given)
        sys.stdout.flush()
        return status
    except MsrpaError as error:
        print(f"msrpa: {error}", file=sys.stderr)
        return error.status
    except BrokenPipeError:  # as in `msrpa check ... | head`
        sys.stdout = None
        return 1
    except OSError as error:
        print(f"msrpa: {error}: check the path, and that the disk has room", file=sys.stderr)
        return 1
