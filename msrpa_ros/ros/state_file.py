"""A small JSON file in which a node leaves something to its own restart."""

import json
import os
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

#: The file is overwritten in place at one size, which a disk that has filled up still allows.
_SIZE = 4096
#: Without a file, this variable carries the state through a restart for a new network address.
_VARIABLE = "MSRPA_STATE"
#: A slow disk must not delay a command.
_WRITER = ThreadPoolExecutor(1)


def _as_json(state: Any) -> str:
    return json.dumps(state, default=bytes.hex)


class StateFile:
    """`path` may be empty, for no file."""

    def __init__(self, path: str) -> None:
        self._path = path
        self._kept: Any = None
        self._writing: Future[None] | None = None
        #: Why the last write failed, if it did.
        self.problem = ""

    def load(self) -> Any:
        """Return what is in it. Raise FileNotFoundError, or OSError or ValueError if damaged."""
        if not (self._path or _VARIABLE in os.environ):
            raise FileNotFoundError
        return json.loads(Path(self._path).read_bytes() if self._path else os.environ[_VARIABLE])

    def keep(self, state: Any) -> None:
        """Have `state` written soon, unless an earlier one still is being."""
        free = self._path and (not self._writing or self._writing.done())
        if free and state and state != self._kept:
            self._writing = _WRITER.submit(self.write, state)

    def close(self, state: Any) -> None:
        if self._path:
            _WRITER.submit(self.write, state).result()
        else:
            os.environ[_VARIABLE] = _as_json(state)

    def write(self, state: Any) -> None:
        try:
            with os.fdopen(os.open(self._path, os.O_WRONLY | os.O_CREAT, 0o644), "wb") as file:
                file.write(_as_json(state).ljust(_SIZE).encode())
            self._kept, self.problem = state, ""
        except OSError as error:
            self.problem = f"{self._path}: {error.strerror}"
