"""`stop` and `resume`: calling a running swarm's services, for those without `ros2 service`."""

import time
from importlib.util import find_spec

from msrpa_ros.errors import InputError, RunError, shown
from msrpa_ros.ros.middleware import RMW, middleware, require_middleware
from msrpa_ros.scenario.names import RELATIVE_NAME

#: Seconds to look for the service, and to wait for one answer.
_DISCOVERY, _ANSWER = 15.0, 5.0


def stop(namespace: str = "") -> str:
    """Stop the swarm, and return its answer. Raise RunError unless every robot has confirmed."""
    return _call(namespace, "stop", tries=3)


def resume(namespace: str = "") -> str:
    """End a stop, and return the swarm's answer. Raise RunError if it does not go on."""
    return _call(namespace, "resume", tries=1)  # a second try could end somebody else's stop


def _call(namespace: str, name: str, tries: int) -> str:
    space = str(namespace).strip("/")
    if space and not RELATIVE_NAME.fullmatch(space):
        raise InputError(f"namespace: got {shown(namespace)}: give the one that the swarm runs in")
    if not find_spec("rclpy"):
        raise InputError("rclpy is missing: source ROS 2, or `pip install .` in a venv")
    require_middleware()
    import rclpy
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions
    from std_srvs.srv import Trigger

    from msrpa_ros.ros.transport import dds_settings

    service, context = f"/{space}/{name}".replace("//", "/"), rclpy.Context()
    # Topics cross from one DDS to another, but a service is only seen, and never answers.
    same_middleware = f"that {RMW} is the swarm's (this command uses {middleware()})"
    with dds_settings():
        rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
        node = rclpy.create_node(f"msrpa_{name}", context=context, start_parameter_services=False)
    executor = SingleThreadedExecutor(context=context)
    try:
        client, deadline = node.create_client(Trigger, service), time.monotonic() + _DISCOVERY
        while not client.service_is_ready():  # wait_for_service looks only four times a second
            if time.monotonic() > deadline:
                raise RunError(
                    f"nobody offers {service}, so it was NOT called: check --namespace, "
                    f"ROS_DOMAIN_ID and {same_middleware}, "
                    "or call it on the host of the clock node or operator"
                )
            time.sleep(0.01)
        for _ in range(tries):
            call = client.call_async(Trigger.Request())
            rclpy.spin_until_future_complete(node, call, executor, _ANSWER)
            if call.done() and call.result().success:
                return call.result().message
            if call.done():
                raise RunError(call.result().message)
        raise RunError(
            f"{service} did not answer: see the swarm's log for whether it has acted, "
            f"and check {same_middleware}"
        )
    finally:
        executor.shutdown()
        node.destroy_node()
        context.shutdown()
