"""The file in which a supervisor leaves its record to its own restart."""

from msrpa_ros.members.messages import Order
from msrpa_ros.members.recovery import Record
from msrpa_ros.ros.state_file import StateFile


class RecordFile(StateFile):
    def read(self) -> Record:
        try:
            history, period, orders, stopped = self.load()
            orders = tuple(Order(at, tuple(origin), tuple(goal)) for at, origin, goal, _ in orders)
            return Record(int(history), int(period), orders, str(stopped))
        except FileNotFoundError:
            return Record()
        except (OSError, ValueError, TypeError):
            return Record(stopped="the record of the swarm's state is damaged")
