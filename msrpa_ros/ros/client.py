"""The public functions `stop` and `resume`, which act on a running swarm from another process.

rclpy is imported only when one of them is called, so that the other commands work without ROS.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

from msrpa_ros.errors import InputError, RunError, quote
from msrpa_ros.network.middleware import RMW, find_middleware, require_middleware
from msrpa_ros.scenario.names import RELATIVE_NAME

#: How long a call looks for the swarm.
_DISCOVERY_SECONDS = 15.0
#: How long `resume` waits for the service's answer.
_ANSWER_SECONDS = 5.0
#: The time between repeats of a request to stop.
_REPEAT_SECONDS = 0.1


def stop(namespace: str = "") -> str:
    """Stop a running swarm, and wait until its agents and their robots have confirmed the stop.

    The swarm stays stopped until `resume` is called. This needs ROS 2, and looks for the swarm for
    up to 15 seconds.

    Args:
        namespace: The ROS namespace that the swarm runs in. Empty means the root namespace.

    Returns:
        The swarm's answer, which says how many agents have confirmed and what `resume` will do.

    Raises:
        RunError: No swarm answered, or not every agent and robot confirmed. Any that heard the
            request have stopped all the same.
        InputError: `namespace` is not a valid ROS name, or ROS or its middleware is missing.

    Example::

        import msrpa_ros

        print(msrpa_ros.stop("lab"))
    """
    with _open_node(namespace, "stop") as (node, executor):
        from msrpa_ros.ros.stops import StopCaller

        caller = StopCaller(node, _DISCOVERY_SECONDS)
        caller.begin("`stop` was called")
        while not (answer := caller.poll()):
            until = time.monotonic() + _REPEAT_SECONDS
            while (left := until - time.monotonic()) > 0:
                executor.spin_once(timeout_sec=left)
    return _require_success(*answer)


def resume(namespace: str = "") -> str:
    """Let a stopped swarm move again, by calling `resume` on its clock node or operator.

    This needs ROS 2, with the same middleware as the swarm, and looks for the service for up to 15
    seconds. Resuming a swarm that is not stopped does no harm.

    Args:
        namespace: The ROS namespace that the swarm runs in. Empty means the root namespace.

    Returns:
        The swarm's answer, which says where the swarm now goes, or that it was not stopped.

    Raises:
        RunError: Nobody offers the service, it did not answer, or the swarm cannot go on yet.
        InputError: `namespace` is not a valid ROS name, or ROS or its middleware is missing.

    Example::

        import msrpa_ros

        print(msrpa_ros.resume("lab"))
    """
    with _open_node(namespace, "resume") as (node, executor):
        from std_srvs.srv import Trigger

        # Topics cross from one DDS to another, but a service is only seen, and never answers.
        same_middleware = f"that {RMW} is the swarm's (this command uses {find_middleware()})"
        service = node.resolve_service_name("resume")
        client = node.create_client(Trigger, service)
        deadline = time.monotonic() + _DISCOVERY_SECONDS
        while not client.service_is_ready():  # wait_for_service looks only four times a second
            if time.monotonic() > deadline:
                raise RunError(
                    f"nobody offers {service}, so it was NOT called: check --namespace, "
                    f"ROS_DOMAIN_ID and {same_middleware}, "
                    "or call it on the host of the clock node or operator"
                )
            time.sleep(0.01)
        call = client.call_async(Trigger.Request())  # once: a second try could end another's stop
        executor.spin_until_future_complete(call, _ANSWER_SECONDS)
        if not call.done():
            raise RunError(
                f"{service} did not answer: see the swarm's log for whether it has acted, "
                f"and check {same_middleware}"
            )
    return _require_success(call.result().success, call.result().message)


def _require_success(success: bool, message: str) -> str:
    """Return the swarm's `message` if it reports success, and else raise it as a RunError."""
    if not success:
        raise RunError(message)
    return message


@contextmanager
def _open_node(namespace: str, command: str) -> Iterator[tuple[Any, Any]]:
    """Yield a temporary node in `namespace`, named after `command`, and an executor for it.

    The node has a ROS context of its own, so it does not disturb a caller that uses rclpy too.
    """
    space = str(namespace).strip("/")
    if space and not RELATIVE_NAME.fullmatch(space):
        raise InputError(f"namespace: got {quote(namespace)}: give the one that the swarm runs in")
    if not find_spec("rclpy"):
        raise InputError("rclpy is missing: source ROS 2, or `pip install .` in a venv")
    require_middleware()
    import rclpy
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions

    from msrpa_ros.network.transport import use_dds_settings

    context = rclpy.Context()
    no_log_file = ["--ros-args", "--disable-external-lib-logs"]  # its disk may be full
    with use_dds_settings(rclpy.get_rmw_implementation_identifier()):
        rclpy.init(
            args=no_log_file, context=context, signal_handler_options=SignalHandlerOptions.NO
        )
        node = rclpy.create_node(
            f"msrpa_{command}", namespace=space, context=context, start_parameter_services=False
        )
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)
    try:
        yield node, executor
    finally:
        executor.shutdown()
        node.destroy_node()
        context.shutdown()
