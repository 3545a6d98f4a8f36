"""A small JSON file in which a node leaves something to its own restart."""

import json
import os
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

#: The file is overwritten in place at one size, which a disk that has filled up still allows.
_SIZE = 4096
#: A slow disk must not delay a command.
_WRITER = ThreadPoolExecutor(1)


class StateFile:
    def __init__(self, path: str) -> None:
        self._path = Path(path)
        self._kept: Any = None
        self._writing: Future[None] | None = None
        #: Why the last write failed, if it did.
        self.problem = ""

    def load(self) -> Any:
        """Return what is in it. Raise FileNotFoundError, or OSError or ValueError if damaged."""
        return json.loads(self._path.read_bytes())

    def keep(self, state: Any) -> None:
        """Have `state` written soon, unless an earlier one still is being."""
        if state and state != self._kept and (not self._writing or self._writing.done()):
            self._writing = _WRITER.submit(self.write, state)

    def close(self, state: Any) -> None:
        _WRITER.submit(self.write, state).result()

    def write(self, state: Any) -> None:
        try:
            with os.fdopen(os.open(self._path, os.O_WRONLY | os.O_CREAT, 0o644), "wb") as file:
                file.write(json.dumps(state).ljust(_SIZE).encode())
            self._kept, self.problem = state, ""
        except OSError as error:
            self.problem = f"{self._path}: {error.strerror}"
