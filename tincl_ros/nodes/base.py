"""What every executable's node is."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

from rclpy.node import Node

from tincl_ros.errors import InputError
from tincl_ros.nodes.parameters import declare, declared

Parameters = TypeVar("Parameters")


class TinclNode(Node, Generic[Parameters]):
    """`parameters` is a dataclass of checked values, read once. `options` go to rclpy."""

    def __init__(self, name: str, parameters: type[Parameters], **options: Any) -> None:
        try:
            super().__init__(name, **options)
        except Exception as error:  # rclpy's own exceptions share no base class
            raise refusal_of_arguments(error) from error
        self.parameters = parameters(**vars(declare(self, declared(parameters))))

    def run(self, stopping: Callable[[], bool]) -> None:
        """Do the node's work, and return soon after `stopping()` turns true."""
        raise NotImplementedError


def refusal_of_arguments(error: Exception) -> InputError:
    cause = " ".join(str(error).split(", at ")[0].split())
    return InputError(f"cannot start with these ROS arguments: {cause}")
