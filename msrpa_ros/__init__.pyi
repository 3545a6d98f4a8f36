# The public interface. Editors and type checkers read this file, and so does __init__.py.
from msrpa_ros.bringup.keygen import keygen as keygen
from msrpa_ros.bringup.runner import run as run
from msrpa_ros.checks.guarantee import Check as Check
from msrpa_ros.checks.guarantee import check as check
from msrpa_ros.checks.repair import repaired as repaired
from msrpa_ros.checks.repair import suggest_edges as suggest_edges
from msrpa_ros.errors import InputError as InputError
from msrpa_ros.errors import MsrpaError as MsrpaError
from msrpa_ros.errors import RunError as RunError
from msrpa_ros.plots.plot import plot as plot
from msrpa_ros.protocol.adversary import Adversary as Adversary
from msrpa_ros.protocol.adversary import Turn as Turn
from msrpa_ros.protocol.agent import Claim as Claim
from msrpa_ros.protocol.rule import Observation as Observation
from msrpa_ros.protocol.rule import Rule as Rule
from msrpa_ros.results.in_memory import Simulation as Simulation
from msrpa_ros.results.in_memory import Tracking as Tracking
from msrpa_ros.ros.client import resume as resume
from msrpa_ros.ros.client import stop as stop
from msrpa_ros.scenario.load import load_scenario as load_scenario
from msrpa_ros.scenario.load import make_scenario as make_scenario
from msrpa_ros.scenario.model import Scenario as Scenario
from msrpa_ros.scenario.storage import save_scenario as save_scenario
from msrpa_ros.scoring.score import Summary as Summary
from msrpa_ros.simulation.compare import compare as compare
from msrpa_ros.simulation.simulate import simulate as simulate

__version__: str
