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
    """Move the searches for routes across a map to a child process, so that they block no node.

    `user` is the roadmap, the graph of free ground that is searched, or a goal-steered reference
    that has one. This does nothing for None, for any other reference, or if the child exists.
    """
    if isinstance(user, Steered) and isinstance(user.router, MapRouter):
        user = user.router.roadmap
    if isinstance(user, Roadmap) and not user.searcher:
        user.searcher = Searcher(user)


class Searcher:
    """A child process that searches for routes in its own copy of a map's graph, the `roadmap`.

    Calling this object starts a search, and returns a future of its result.
    """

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
        """Send pickled data to the child process that searches for routes, and wait for its answer.

        `question` is the roadmap at first, and later a method's name and arguments. Return the
        unpickled answer, or raise RunError if the child has ended.
        """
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
    """Run the child process that searches for routes, until its standard input is closed.

    It reads a pickled roadmap, and then pickled calls of that roadmap's methods. It writes the
    result of each to standard output.
    """
    roadmap, answer = pickle.load(sys.stdin.buffer), None
    while True:
        _send(sys.stdout.buffer, pickle.dumps(answer))
        method, arguments = pickle.load(sys.stdin.buffer)
        answer = getattr(roadmap, method)(*arguments)


if __name__ == "__main__":
    with suppress(EOFError, BrokenPipeError, pickle.UnpicklingError):  # the node has ended
        _serve()
    os._exit(0)  # without another try at flushing to it
