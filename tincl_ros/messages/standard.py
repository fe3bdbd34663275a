"""`std_msgs/String` and `Header`, and `rosgraph_msgs/Clock`."""

from tincl_ros.messages import cdr

CLOCK = "rosgraph_msgs/msg/Clock"


@cdr.reads("a stamped")
def read_header(data: bytes) -> tuple[int, str]:
    """The stamp and the frame of a Header, or of any message that begins with one."""
    return cdr.header_at(data)[:2]


def string_message(text: str) -> bytes:
    return cdr.message([cdr.text(text)])


def header_message(stamp: int, frame: str) -> bytes:
    return cdr.message([cdr.header(stamp, frame)])


def clock_message(stamp: int) -> bytes:
    return cdr.message([cdr.time(stamp)])
