"""Call another node's services without ever waiting for it."""

import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from rcl_interfaces.srv import GetParameters, ListParameters, SetParametersAtomically
from rclpy.client import Client
from rclpy.node import Node
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.task import Future
from std_srvs.srv import Trigger

_PATIENCE = 3.0  # s
# DDS announces clients in this order, so a node that has answered a reading knows them all.
_SERVICES = {
    "change_state": ChangeState,
    "reset": Trigger,
    "set_parameters_atomically": SetParametersAtomically,
    "get_parameters": GetParameters,
    "list_parameters": ListParameters,
}

#: Takes what went wrong, or "" if nothing did.
Done = Callable[[str], None]


class _Call(NamedTuple):
    client: Client
    future: Future
    deadline: float
    answered: Callable[[Any], None]
    failed: Done


class Remote:
    """The node with the full `name`. A request is sent at once or never, and is not repeated."""

    def __init__(self, node: Node, name: str) -> None:
        self.name, self._node = name, node
        self._calls: list[_Call] = []
        # Made early, since a reply is lost if the server has not yet discovered its client.
        self._clients = {
            service: node.create_client(kind, f"{name}/{service}")
            for service, kind in _SERVICES.items()
        }

    def offers(self, service: str) -> bool:
        """Whether the node is there with this service."""
        return bool(self._clients[service].service_is_ready())

    def read(
        self, wanted: Sequence[str], take: Callable[[dict[str, object]], None], failed: Done
    ) -> None:
        """Give `take` the parameters that have one of the `wanted` names or families."""

        def listed(reply: ListParameters.Response) -> None:
            names = [name for name in reply.result.names if name.partition(".")[0] in wanted]

            def got(reply: GetParameters.Response) -> None:
                take(dict(zip(names, map(parameter_value_to_python, reply.values))))

            self._call("get_parameters", got, failed, names=names)

        self._call("list_parameters", listed, failed)

    def write(self, values: Mapping[str, float | list[float]], done: Done) -> None:
        """Set all of the parameters, or none."""

        def answered(reply: SetParametersAtomically.Response) -> None:
            done("" if reply.result.successful else reply.result.reason or "it was refused")

        parameters = [Parameter(k, value=value).to_parameter_msg() for k, value in values.items()]
        self._call("set_parameters_atomically", answered, done, parameters=parameters)

    def change_state(self, transition: str, done: Done) -> None:
        """Ask for a lifecycle transition, by its label."""
        self._ask("change_state", done, transition=Transition(label=transition))

    def reset(self, done: Done) -> None:
        """Put a plant back at its initial state, or clear a controller's fault."""
        self._ask("reset", done)

    def poll(self) -> None:
        """Hand on the replies that an executor has fetched, and give up on late ones."""
        calls, self._calls = self._calls, []
        for call in calls:
            if call.future.done():
                call.answered(call.future.result())
            elif time.monotonic() > call.deadline:
                call.client.remove_pending_request(call.future)
                call.failed(f"{self.name} has not answered, so the result is unknown")
            else:
                self._calls.append(call)

    def close(self) -> None:
        """Drop the clients."""
        for client in self._clients.values():
            self._node.destroy_client(client)

    def _ask(self, service: str, done: Done, **fields: object) -> None:
        def answered(reply: Any) -> None:
            done("" if reply.success else getattr(reply, "message", "") or "it was refused")

        self._call(service, answered, done, **fields)

    def _call(
        self, service: str, answered: Callable[[Any], None], failed: Done, **fields: object
    ) -> None:
        if not self.offers(service):
            failed(f"{self.name} cannot be reached")
            return
        client = self._clients[service]
        future = client.call_async(client.srv_type.Request(**fields))
        self._calls.append(_Call(client, future, time.monotonic() + _PATIENCE, answered, failed))
