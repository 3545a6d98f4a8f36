"""Writing to a disk that may be full: whole rows or none, and an account of what was lost.

Keeps a run without an end from filling the disk.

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

#: Bytes. The monitor must be able to read the tables for the plot within its minute for closing.
LIMITS = dict.fromkeys([TRACE, ERRORS, ROBOTS, BELIEFS], 50 * 10**6) | {BAG: 10**9}


class Limit:
    """Moves files aside, and keeps account of what that drops. `tell` is for the log."""

    def __init__(self, tell: Callable[[str], object]) -> None:
        self._tell = tell
        #: The bytes that each file may have. One that is not named here has no limit.
        self.sizes: Mapping[str, int] = {}
        #: The files whose oldest part has been dropped, and where what is kept begins.
        self.kept_from: dict[str, str] = {}
        self._begins: dict[str, str] = {}

    def reached(self, name: str, size: int) -> bool:
        return name in self.sizes and size >= self.sizes[name]

    def move_aside(self, path: Path, next_begins: str) -> None:
        """Move a file, or a folder's files, to older/. Its successor begins at `next_begins`."""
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


#: Bytes by which a replaced file may grow once the disk is full.
_ROOM_TO_GROW = 8192


class Disk:
    """Notes each file that cannot be written, and tells `complain` when that begins."""

    def __init__(self, complain: Callable[[str], object]) -> None:
        self._complain = complain
        #: The files whose last write failed, and those that ever had one fail, with the reasons.
        self.failing: dict[str, str] = {}
        self.lost: dict[str, str] = {}

    @contextmanager
    def writing(self, name: str) -> Iterator[None]:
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
    """A new CSV file that grows by whole batches of rows. The first batch brings the header."""

    def __init__(self, path: Path, header: Sequence[str]) -> None:
        self.path, self._header = path, header
        self._file: io.FileIO | None = None
        self.size = 0

    def append(self, rows: Iterable[Sequence[object]]) -> None:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(
            rows if self.size else [self._header, *rows]
        )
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
        if self._file:
            self._file.close()

    def start_anew(self) -> None:
        """Have the next batch begin a new file. The present one must have been moved away."""
        file, self._file, self.size = self._file, None, 0
        if file:
            file.close()


class AtomicFile:
    """A small file that is replaced in one step, so that it is whole at every moment.

    Its next draft takes up room in advance, so it can still say that the disk has filled up.
    """

    def __init__(self, path: Path) -> None:
        self._path, self._draft = path, path.with_name(f".{path.name}")

    def write(self, text: str) -> None:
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
        self._draft.unlink(missing_ok=True)
