"""Searches a roadmap in a process of its own, so that no stop, tick or command waits for a route.

A thread would not do, since SciPy holds Python's lock while it searches. The process ends when its
input does, so it does not outlive the node, however that ends.
"""

import os
import pickle
import subprocess
import sys
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import IO, Any

from msrpa_ros.errors import RunError
from msrpa_ros.protocol.references import Reference, Steered
from msrpa_ros.robots.roadmap import Roadmap
from msrpa_ros.robots.routers import MapRouter


def search_aside(user: Roadmap | Reference | None) -> None:
    """Have a roadmap, or a steered reference's roadmap, run its searches in a child process.

    This does nothing for None, for a reference without a roadmap, or if the child exists already.
    """
    if isinstance(user, Steered) and isinstance(user.router, MapRouter):
        user = user.router.roadmap
    if isinstance(user, Roadmap) and not user.searcher:
        user.searcher = Searcher(user)


class Searcher:
    """A child process that holds a copy of a roadmap, and searches it when this is called."""

    def __init__(self, roadmap: Roadmap) -> None:
        self.process = subprocess.Popen(
            [sys.executable, "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
        self._waiter = ThreadPoolExecutor(1)
        self._waiter.submit(self._ask, pickle.dumps(roadmap))

    def __call__(self, method: str, *arguments: Any) -> Future[Any]:
        """Call the roadmap's `method` in the child process, and return a future of its result."""
        return self._waiter.submit(self._ask, pickle.dumps((method, arguments)))

    def _ask(self, question: bytes) -> Any:
        """Send the child a pickled question, wait for its answer, and return that."""
        assert self.process.stdin and self.process.stdout
        try:
            _send(self.process.stdin, question)
            return pickle.load(self.process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise RunError(
                "the process that searches the map has ended: see that the host has memory to "
                "spare, and launch again"
            ) from None


def _send(pipe: IO[bytes], message: bytes) -> None:
    pipe.write(message)
    pipe.flush()


def _serve() -> None:
    """Be the child process: read a roadmap from standard input, and then answer each question."""
    roadmap, answer = pickle.load(sys.stdin.buffer), None
    while True:
        _send(sys.stdout.buffer, pickle.dumps(answer))
        method, arguments = pickle.load(sys.stdin.buffer)
        answer = getattr(roadmap, method)(*arguments)


if __name__ == "__main__":
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):  # the node has ended
        _serve()
    os._exit(0)  # without another try at flushing to it
