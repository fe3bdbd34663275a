"""Messages as bytes, to the pipeline. A node and a bag both come this way."""

from tincl_ros.episodes.pipeline import Pipeline
from tincl_ros.messages.cdr import DamagedMessage
from tincl_ros.messages.diagnostics import read_diagnostic_array
from tincl_ros.messages.odometry import ODOMETRY, child_frame
from tincl_ros.messages.vehicles import VEHICLE_TYPES
from tincl_ros.sync.faults import Fault, FaultKind
from tincl_ros.sync.stream import OWN_FRAME, Stream
from tincl_ros.traffic.scene import Scene


class Dispatcher:
    """`twist` and `objects_twist` are the user's settings, and `ego_id` ego's name in a list, if known."""

    def __init__(self, pipeline: Pipeline, twist: str, objects_twist: str, ego_id: str | None = None) -> None:
        self._pipeline = pipeline
        self._twists = twist, objects_twist
        self._ego_id = ego_id
        self._types: dict[Stream, str] = {}
        self._unstamped: set[Stream] = set()
        # A stamp of zero is a simulator's first, unless the next is zero too.
        self._held: dict[Stream, tuple[Scene, int]] = {}

    def vehicles(self, stream: Stream, type_name: str, data: bytes, received: int) -> int | None:
        """Take a message of `stream`'s topic, and return its stamp. `received` stands in if none is set."""
        kind, pipeline = VEHICLE_TYPES[type_name], self._pipeline
        if self._types.get(stream) != type_name:
            self._types[stream] = type_name
            stream.twist = kind.convention(self._twists[kind.is_list], stream.topic)
        try:
            scene, unusable = kind.read(data, stream.twist)
        except DamagedMessage as error:
            pipeline.report(Fault(stream.topic, FaultKind.UNUSABLE, f"a message is left out: {error}"))
            return None
        for car, fault, cause in unusable:
            subject = f"object {car}" if kind.is_list else "a message"
            pipeline.report(Fault(stream.topic, FaultKind[fault.upper()], f"{subject} is left out: {cause}"))
        if not kind.is_list:
            if unusable:
                return scene.stamp
            scene = Scene(scene.stamp, scene.frame, (stream.topic,), scene.states)
        elif self._ego_id in scene.ids:
            rows = [row for row, car in enumerate(scene.ids) if car != self._ego_id]
            scene = scene._replace(ids=tuple(scene.ids[row] for row in rows), states=scene.states[rows])
        if stream is pipeline.ego and scene.frame != stream.frame:
            child = (type_name == ODOMETRY and child_frame(data)) or OWN_FRAME
            stream.own_frame = None if child == scene.frame else child
        if scene.stamp and not (self._held or self._unstamped):
            pipeline.add(stream, scene)
        else:
            self._add_near_zero(stream, scene, received)
        return scene.stamp

    def announcements(self, data: bytes) -> None:
        stamp, statuses = read_diagnostic_array(data)
        for status in statuses:
            self._pipeline.announce(stamp, status.name, status.message)

    def release(self, received_by: float) -> None:
        """Wait no longer for what follows the stamps of zero that came by then."""
        for stream in [stream for stream, (_, received) in self._held.items() if received <= received_by]:
            self._pipeline.add(stream, self._held.pop(stream)[0])

    def _add_near_zero(self, stream: Stream, scene: Scene, received: int) -> None:
        pipeline, held = self._pipeline, self._held.pop(stream, None)
        if held:
            pipeline.add(stream, held[0] if scene.stamp else held[0]._replace(stamp=held[1]))
        if scene.stamp:
            self._unstamped.discard(stream)
            pipeline.add(stream, scene)
        elif held or stream in self._unstamped or (stream.clock.count and not stream.clock.newest):
            self._unstamped.add(stream)
            cause = "its header stamps are never set, so the times at which they were received are used"
            pipeline.report(Fault(stream.topic, FaultKind.UNSTAMPED, cause))
            pipeline.add(stream, scene._replace(stamp=received))
        else:
            self._held[stream] = scene, received
