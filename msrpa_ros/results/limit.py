"""Keeps a run without an end from filling the disk.

A file that has reached its limit moves to older/, in place of the one that was there, and starts
anew. So the newest part of the run is always kept, in files of the usual format. The four tables
take about 400 MB at most, and the bag 2 GB more. Reaching a limit is no failure. Each table moves
when it is full, so the errors may reach further back than the paths do.
"""

from collections.abc import Callable, Mapping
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
