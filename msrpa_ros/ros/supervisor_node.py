"""What the clock and the operator node share: the services `stop` and `resume`."""

import time
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from msrpa_ros.members.confirmations import Confirmations
from msrpa_ros.members.supervisor import Supervisor
from msrpa_ros.ros.member_node import MemberNode
from msrpa_ros.ros.node import Reply

#: Seconds that `stop` waits for confirmations, and between its looks at them.
_PATIENCE = 2.0
_POLL = 0.05

T = TypeVar("T")


class _Call(NamedTuple):
    confirmations: Confirmations
    deadline: float
    reply: Reply


class SupervisorNode(MemberNode):
    """Put the member together, and call `supervise` in place of `connect`."""

    def supervise(self, supervisor: Supervisor) -> None:
        self._supervisor, self.memory = supervisor, lambda: supervisor.memory
        self._calls: list[_Call] = []
        self.connect()
        self.serve_later("stop", self._on_stop)  # anyone may stop the swarm
        self.serve_here("resume", lambda: self._change(supervisor.resume))
        self._repeater = self.every(_POLL, self._await_confirmations)
        self._repeater.cancel()

    def where(self, topic: str) -> list[str]:
        """Return both where its own namespace and where remapping may lead members to look."""
        names = [topic, *super().where(topic)]
        return list({self.resolve_topic_name(name): name for name in names}.values())

    def _change(self, method: Callable[[], T]) -> T:
        results: list[T] = []
        self.react(lambda: results.append(method()))
        return results[0]

    def _on_stop(self, reply: Reply) -> None:
        confirmations = self._change(self._supervisor.stop)
        if not self._calls:
            self._repeater.reset()
        self._calls.append(_Call(confirmations, time.monotonic() + _PATIENCE, reply))

    def _await_confirmations(self) -> None:
        for call in list(self._calls):
            if time.monotonic() > call.deadline or call.confirmations.complete:
                self._calls.remove(call)
                call.reply(self._supervisor.answer_to_stop(call.confirmations))
        if not self._calls:
            self._repeater.cancel()
