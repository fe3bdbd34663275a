"""One topic's scenes, checked and sorted into segments."""

from bisect import bisect_left
from collections import deque
from itertools import count

import numpy as np

from tincl_ros.sync.clock import Clock
from tincl_ros.sync.faults import Fault, FaultKind
from tincl_ros.sync.motion import CHECK_SECONDS, Motion, TwistCheck
from tincl_ros.sync.segment import Segment
from tincl_ros.sync.settings import Settings
from tincl_ros.sync.tracks import Tracks
from tincl_ros.traffic.channels import VELOCITY_CHANNELS
from tincl_ros.traffic.scene import VELOCITY, Scene
from tincl_ros.traffic.state import SECOND, from_ego_frame, state_of

MOST_SEGMENTS = MOST_WAITING = 500
# What ROS calls a vehicle's own axes, for an ego that does not say.
OWN_FRAME = "base_link"


class Stream:
    """`twist` is the convention that the scenes were read with, and `own_frame` the name of ego's axes."""

    setting = "twist"

    def __init__(self, topic: str, settings: Settings, ego: "Stream | None" = None) -> None:
        self.topic = topic
        self.clock: Clock = Clock(topic, settings, ego.clock if ego else None)
        self.segments: list[Segment] = []
        self.faults: list[Fault] = []
        self.twist = "map"
        self.own_frame: str | None = OWN_FRAME
        self._settings = settings
        self._ego = ego
        self._needs_velocity = not set(settings.channels).isdisjoint(VELOCITY_CHANNELS)
        self._serials = count()
        self._waiting: deque[tuple[int, Scene]] = deque(maxlen=MOST_WAITING)
        self._segment = Segment(-1, "", settings)
        self._time = 0
        self._check = TwistCheck(self.setting)
        self._checked: tuple[Scene, tuple[int, ...]] | None = None
        self.close()

    @property
    def frame(self) -> str | None:
        return self.segments[-1].frame if self.segments else None

    def add(self, scene: Scene, agreed_frame: str | None) -> None:
        """Take `scene`, unless it is late or strays from the frame that both topics have been using."""
        is_from_ego = self._ego is not None and scene.frame == self._ego.own_frame
        is_near = 0 < scene.stamp - self.clock.newest <= self._settings.longest_gap
        if scene.frame != agreed_frame == self._segment.frame and is_near and not is_from_ego:
            cause = f"its frame changed from {self.frame!r} to {scene.frame!r}; the message is left out"
            self.fault(FaultKind.FRAME, cause)
            return
        if fault := self.clock.read(scene.stamp):
            self.faults.append(fault)
            if fault.kind in (FaultKind.LATE, FaultKind.REPEATED):
                return
        if is_from_ego:
            self._waiting.append((self.clock.time, scene))
        else:
            self._take(self.clock.time, scene)

    def place_waiting(self) -> None:
        """Bring the scenes in ego's own frame into the map, as far as ego's pose is known."""
        ego, slack = self._ego, self._settings.slack
        while self._waiting and ego and ego.segments:
            time, scene = self._waiting[0]
            segment = next((each for each in reversed(ego.segments) if each.times[0] <= time + slack), None)
            found = segment.at(time) if segment else None
            if not found and segment and not segment.is_closed:
                return
            self._waiting.popleft()
            if found:
                states = from_ego_frame(scene.states, found[0].states)
                self._take(time, scene._replace(frame=found[0].frame, states=states))

    def fault(self, kind: FaultKind, cause: str) -> None:
        self.faults.append(Fault(self.topic, kind, cause))

    def close(self) -> None:
        self._segment.is_closed = True

    def forget(self, before: int | None, most_scenes: int) -> None:
        """Drop what is not needed to read from `before` on, and the oldest of the rest."""
        segments = self.segments
        if before is not None and segments:
            while len(segments) > 1 and segments[0].times[-1] < before:
                del segments[0]
            segments[0].forget(bisect_left(segments[0].times, before) - 1)
        excess = sum(len(segment.times) for segment in segments) - most_scenes
        while excess > 0 and excess >= len(segments[0].times):
            excess -= len(segments.pop(0).times)
        if excess > 0:
            segments[0].forget(excess)

    def _take(self, time: int, scene: Scene) -> None:
        elapsed, self._time, segment = time - self._time, time, self._segment
        goes_on = 0 < elapsed <= self._settings.longest_gap and scene.frame == segment.frame
        if segment.is_closed or not goes_on:
            self._open(scene.frame)
            elapsed = 0
        self._follow(time, scene, elapsed / SECOND)

    def _follow(self, time: int, scene: Scene, seconds: float) -> None:
        """Check the motion since the scene of `seconds` before, 0 if there is none, and append it."""
        raise NotImplementedError

    def _open(self, frame: str) -> None:
        self.close()
        self._segment, self._checked = Segment(next(self._serials), frame, self._settings), None

    def _append(self, time: int, scene: Scene, tracks: tuple[int, ...]) -> None:
        segment = self._segment
        if not segment.times:
            # Any later ones had stray stamps.
            earlier = [each for each in self.segments if each.times[0] < time]
            self.segments = [*earlier[-MOST_SEGMENTS:], segment]
        segment.times.append(time)
        segment.scenes.append(scene)
        segment.tracks.append(tracks)

    def _check_twist(self, scene: Scene, tracks: tuple[int, ...], noise: float) -> None:
        """Now and then, on the fastest car: the axes are the same for all."""
        before, earlier = self._checked or (None, ())
        if not self._needs_velocity or (before and scene.stamp - before.stamp < CHECK_SECONDS * SECOND):
            return
        self._checked = scene, tracks
        row = int(np.square(scene.states[:, VELOCITY]).sum(axis=1).argmax()) if tracks else None
        if before and row is not None and tracks[row] in earlier and self.twist != "pose":
            ends = state_of(before, earlier.index(tracks[row])), state_of(scene, row)
            if complaint := self._check.complaint(*ends, self.twist, noise):
                self.fault(FaultKind.TWIST, complaint)

    def _report_empty(self) -> None:
        if self._needs_velocity and self.twist != "pose":
            cause = "its twist is empty while its pose moves, so the velocity is taken from the pose"
            self.fault(
                FaultKind.EMPTY_TWIST, f"{cause}; set {self.setting} to 'pose' to do so from the start"
            )


class CarStream(Stream):
    """A topic with one car. A jump starts a new segment."""

    _motion: Motion | None = None
    _first: tuple[int, Scene] | None = None

    def _follow(self, time: int, scene: Scene, seconds: float) -> None:
        state = scene.states.tolist()[0]
        if lacks := state[7] != state[7]:
            state[7:] = scene.states[0, VELOCITY] = 0.0, 0.0, 0.0
        past = self._motion
        motion = past.after(state, seconds) if past and seconds else None
        if motion and motion.has_jumped:
            self.fault(FaultKind.JUMP, f"its pose jumped by {motion.miss:.3g} m, which ends the episode")
            self._segment.ends_in_jump, motion = True, None
            self._open(scene.frame)
        if motion is None:
            is_empty = lacks or bool(past and past.is_empty and not any(state[7:]))
            self._motion, self._first = Motion.at_first_sight(state, is_empty), None
            if is_empty and self._needs_velocity:
                self._first = time, scene  # it waits for the second pose, and takes its velocity
                return
        else:
            self._motion = motion
            if motion.is_empty:
                scene.states[0, VELOCITY] = motion.sx, motion.sy, motion.sz
                self._report_empty()
            if self._first:
                self._first[1].states[0, VELOCITY] = scene.states[0, VELOCITY]
                self._append(*self._first, (0,))
                self._first = None
            self._check_twist(scene, (0,), motion.noise)
        self._append(time, scene, (0,))


class ListStream(Stream):
    """A topic with all the cars in each message."""

    setting = "objects_twist"

    def _follow(self, time: int, scene: Scene, seconds: float) -> None:
        if not seconds:
            self._tracks = Tracks(self._settings.longest_gap / SECOND, self._needs_velocity)
        cars = len(scene.ids)
        scene, tracks = self._tracks.update(scene, seconds)
        for car in self._tracks.jumped:
            self.fault(FaultKind.JUMP, f"object {car} jumped, which ends its episode")
        motion = self._tracks.motion(cars)
        if motion.is_empty.any():
            self._report_empty()
        self._check_twist(scene, tracks, motion.noise.mean() if cars else 0.0)
        self._append(time, scene, tracks)
