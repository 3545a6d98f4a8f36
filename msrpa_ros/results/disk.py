"""Writes files to a disk that may be full, and keeps a run without an end from filling it.

A table gets whole rows or none, and there is an account of what was lost.

A file that has reached its limit moves to older/, in place of the one that was there, and starts
anew. So the newest part of the run is always kept, in files of the usual format. The four tables
take about 400 MB at most, and the bag 2 GB more. Reaching a limit is no failure. Each table moves
when it is full, so the errors may reach further back than the paths do.
"""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from msrpa_ros.results.folder import BAG, BELIEFS, ERRORS, OLDER, ROBOTS, TRACE

#: The bytes that each file may have in a run without an end. The monitor must be able to read the
#: tables for the plot within its minute for closing.
LIMITS = dict.fromkeys([TRACE, ERRORS, ROBOTS, BELIEFS], 50 * 10**6) | {BAG: 10**9}
#: Bytes by which an AtomicFile may still grow once the disk is full.
_ROOM_TO_GROW = 8192


class Limit:
    """Keeps result files from filling the disk, by moving each full one to the subfolder older/.

    A move replaces the file's previous part there, and `kept_from` records where in the run the
    remaining data begins. `tell` is called with a line for the log after each move.
    """

    def __init__(self, tell: Callable[[str], object]) -> None:
        self._tell = tell
        #: The bytes that each file may have. One that is not named here has no limit.
        self.sizes: Mapping[str, int] = {}
        #: The files whose oldest part has been dropped, and where what is kept begins.
        self.kept_from: dict[str, str] = {}
        #: For each file that has been moved, where in the run its successor begins.
        self._begins: dict[str, str] = {}

    def is_reached(self, name: str, size: int) -> bool:
        """Tell whether the result file `name`, at `size` bytes, has reached its size limit."""
        return name in self.sizes and size >= self.sizes[name]

    def move_aside(self, path: Path, next_begins: str) -> None:
        """Move a full result file or bag into the folder older/ beside it, and log the move.

        This replaces any earlier part of the same name there. `next_begins` says where in the run
        the next file at `path` will begin, such as "period 7".
        """
        name, older = path.name, path.parent / OLDER / path.name
        if path.is_dir():
            older.mkdir(parents=True, exist_ok=True)
            for file in list(path.iterdir()):
                file.replace(older / file.name)
            path.rmdir()
        else:
            older.parent.mkdir(exist_ok=True)
            path.replace(older)
        news = f"{name} has reached {self.sizes[name] / 1e6:,g} MB, and moves to {OLDER}/"
        if name in self._begins:
            self.kept_from[name] = self._begins[name]
            news += f": what it held before {self.kept_from[name]} is dropped"
        self._begins[name] = next_begins
        self._tell(news)


class Disk:
    """Keeps account of the result files that could not be written, and why.

    `complain` is called with a message the first time that a file fails.
    """

    def __init__(self, complain: Callable[[str], object]) -> None:
        self._complain = complain
        #: The files whose last write failed, each with the reason.
        self.failing: dict[str, str] = {}
        #: The files that lack something because a write once failed, each with the reason.
        self.lost: dict[str, str] = {}

    @contextmanager
    def note_failure(self, name: str) -> Iterator[None]:
        """Wrap a block that writes the result file `name`, so that an OSError is only recorded.

        The first failure of each file is also passed to the `complain` callback, which may raise.
        """
        try:
            yield
        except OSError as error:
            known = name in self.lost
            self.failing[name] = self.lost[name] = reason = error.strerror or str(error)
            if not known:
                self._complain(f"not recording {name}: {reason}: check the disk of the results")
        else:
            self.failing.pop(name, None)


class CsvFile:
    """A new CSV file to which rows are appended in batches, each written whole or not at all.

    The `header` is written with the first batch.
    """

    def __init__(self, path: Path, header: Sequence[str]) -> None:
        self.path, self._header = path, header
        self._file: io.FileIO | None = None
        #: The bytes that have been written.
        self.size = 0

    def append(self, rows: Iterable[Sequence[object]]) -> None:
        """Append all of `rows`, or raise OSError and leave the file as it was."""
        text = io.StringIO()
        batch = rows if self.size else [self._header, *rows]
        csv.writer(text, lineterminator="\n").writerows(batch)
        data = text.getvalue().encode()
        self._file = self._file or io.FileIO(self.path, "x")
        self._file.seek(self.size)
        try:
            written = 0
            while written < len(data):
                written += self._file.write(data[written:])
        except OSError:
            self._file.truncate(self.size)
            raise
        self.size += written

    def close(self) -> None:
        """Close the file. If it has been moved away, the next `append` begins a new one."""
        file, self._file, self.size = self._file, None, 0
        if file:
            file.close()


class AtomicFile:
    """A small file that is replaced in one step, so that it is whole at every moment.

    A hidden file beside it takes up disk space for the next version, so that it can still be
    rewritten once the disk is full.
    """

    def __init__(self, path: Path) -> None:
        self._path, self._draft = path, path.with_name(f".{path.name}")

    def write(self, text: str) -> None:
        """Replace the file's contents with `text` in one step, so that no reader sees half of it.

        Then fill a hidden file beside it with zeros. The next write reuses that disk space, and so
        succeeds even if the disk has filled up.
        """
        data = text.encode()
        self._path.parent.mkdir(parents=True, exist_ok=True)
        self._draft.touch()
        with self._draft.open("r+b") as draft:
            draft.write(data)
            draft.truncate()
        self._draft.replace(self._path)
        with suppress(OSError):
            self._draft.write_bytes(bytes(len(data) + _ROOM_TO_GROW))

    def close(self) -> None:
        """Delete the hidden file that kept disk space for the next write. The real file stays."""
        self._draft.unlink(missing_ok=True)
