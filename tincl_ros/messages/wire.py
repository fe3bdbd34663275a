"""The messages of every step, read and written as CDR bytes.

Building one Odometry or DiagnosticArray as rclpy objects costs more than the whole prediction.
"""

import struct
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from tincl_ros.errors import InputError
from tincl_ros.traffic.state import SECOND, VehicleState, checked_state

OK, WARN, ERROR, STALE = range(4)

_LITTLE_ENDIAN = b"\x00\x01\x00\x00"
_PREAMBLE = len(_LITTLE_ENDIAN)
# By the preamble's second byte. The pose's covariance lies between the pose and the twist.
_ODOMETRY = [
    (struct.Struct(f"{order}iII"), struct.Struct(f"{order}I"), struct.Struct(f"{order}7d288x3d"))
    for order in "><"
]
_COUNT = struct.Struct("<I")
_TIME = struct.Struct("<iI")


class Status(NamedTuple):
    """A `diagnostic_msgs/DiagnosticStatus`."""

    level: int
    name: str
    message: str
    values: Sequence[tuple[str, str]]


def odometry_stamp(data: bytes) -> int:
    seconds, nanoseconds = struct.unpack_from("<iI" if data[1] & 1 else ">iI", data, _PREAMBLE)
    return seconds * SECOND + nanoseconds


def read_odometry(data: bytes, twist: str) -> VehicleState:
    """What `state_from_odometry` gives for the message with these bytes."""
    try:
        start, count, numbers = _ODOMETRY[data[1]]
        seconds, nanoseconds, length = start.unpack_from(data, _PREAMBLE)
        place = _PREAMBLE + start.size
        frame = data[place : place + length].rstrip(b"\0").decode(errors="replace")
        place += length + -length % 4
        place += count.size + count.unpack_from(data, place)[0]  # past child_frame_id
        values = numbers.unpack_from(data, place + (_PREAMBLE - place) % 8)
    except (IndexError, struct.error):
        raise InputError("it is not an Odometry message in plain CDR") from None
    return checked_state(seconds * SECOND + nanoseconds, frame, values[:3], values[3:7], values[7:], twist)


def string_message(text: str) -> bytes:
    data = bytearray(_LITTLE_ENDIAN)
    _append_texts(data, (text,))
    return _finished(data)


def header_message(stamp: int, frame: str) -> bytes:
    return _finished(_header(stamp, frame))


def diagnostic_array(stamp: int, statuses: Sequence[Status]) -> bytes:
    data = _header(stamp, "")
    _append_count(data, len(statuses))
    for status in statuses:
        data.append(status.level)
        _append_texts(data, (status.name, status.message, ""))
        _append_count(data, len(status.values))
        for pair in status.values:
            _append_texts(data, pair)
    return _finished(data)


def _header(stamp: int, frame: str) -> bytearray:
    data = bytearray(_LITTLE_ENDIAN + _TIME.pack(*divmod(stamp, SECOND)))
    _append_texts(data, (frame,))
    return data


def _append_count(data: bytearray, count: int) -> None:
    data += bytes(-len(data) % 4) + _COUNT.pack(count)


def _append_texts(data: bytearray, texts: Iterable[str]) -> None:
    for text in texts:
        encoded = text.encode(errors="replace")
        _append_count(data, len(encoded) + 1)
        data += encoded + b"\0"


def _finished(data: bytearray) -> bytes:
    return bytes(data + bytes(-len(data) % 4))
