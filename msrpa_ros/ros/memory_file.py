"""The file in which a controller leaves its locator's memory to its own restart."""

import json
import os
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from msrpa_ros.robots.geometry import ORIGIN, Pose
from msrpa_ros.robots.locator import Memory

#: The file is overwritten in place at one size, which a disk that has filled up still allows.
_SIZE = 512
#: A slow disk must not delay a command.
_WRITER = ThreadPoolExecutor(1)


class MemoryFile:
    def __init__(self, path: str) -> None:
        self._path = Path(path)
        self._kept: Memory | None = None
        self._writing: Future[None] | None = None
        #: Why the last write failed, if it did.
        self.problem = ""

    def read(self, origin: Pose) -> Memory | None:
        """Return what an earlier controller of this run left, if there was one."""
        try:
            earlier, last, calm, doubt = json.loads(self._path.read_bytes())
            return Memory(Pose(*earlier), Pose(*last), float(calm), str(doubt))
        except FileNotFoundError:
            return None
        except (OSError, ValueError, TypeError):
            return Memory(origin, ORIGIN, 0.0, "its controller restarted and lost its memory")

    def keep(self, memory: Memory | None) -> None:
        """Have `memory` written soon, unless an earlier one still is being."""
        if memory and memory != self._kept and (not self._writing or self._writing.done()):
            self._writing = _WRITER.submit(self.write, memory)

    def write(self, memory: Memory) -> None:
        try:
            with os.fdopen(os.open(self._path, os.O_WRONLY | os.O_CREAT, 0o644), "wb") as file:
                file.write(json.dumps(memory).ljust(_SIZE).encode())
            self._kept, self.problem = memory, ""
        except OSError as error:
            self.problem = f"{self._path}: {error.strerror}"
