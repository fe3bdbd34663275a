"""Every call into rclpy's private parts. Its executor would cost more than a prediction does."""

from collections.abc import Sequence
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node


def take(subscription: Any) -> tuple[Any, dict[str, int]] | None:
    """A waiting message, if there is one, and the middleware's timestamps of it."""
    return subscription.handle.take_message(subscription.msg_type, subscription.raw)


class WaitSet:
    """Waits on a number of subscriptions, and on the services that the node has now."""

    def __init__(self, node: Node, subscriptions: int) -> None:
        self._services = [service.handle for service in node.services]
        self._set = rclpy_implementation.WaitSet(
            subscriptions, 0, 0, 0, len(self._services), 0, node.context.handle
        )

    def wait(self, subscriptions: Sequence[Any], nanoseconds: int) -> list[int]:
        """The places of the subscriptions that have a message."""
        waits = self._set
        waits.clear_entities()
        for subscription in subscriptions:
            waits.add_subscription(subscription.handle)
        for service in self._services:
            waits.add_service(service)
        waits.wait(nanoseconds)
        return [place for place in range(len(subscriptions)) if waits.is_ready("subscription", place)]

    def has_request(self) -> bool:
        return bool(self._set.get_ready_entities("service"))
