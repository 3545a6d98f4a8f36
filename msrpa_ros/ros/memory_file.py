"""The file in which a controller leaves its locator's memory to its own restart."""

from msrpa_ros.robots.geometry import ORIGIN, Pose
from msrpa_ros.robots.locator import Memory
from msrpa_ros.ros.state_file import StateFile


class MemoryFile(StateFile):
    def read(self, origin: Pose) -> Memory | None:
        """Return what an earlier controller of this run left, if there was one."""
        try:
            earlier, last, calm, doubt = self.load()
            return Memory(Pose(*earlier), Pose(*last), float(calm), str(doubt))
        except FileNotFoundError:
            return None
        except (OSError, ValueError, TypeError):
            return Memory(origin, ORIGIN, 0.0, "its controller restarted and lost its memory")
