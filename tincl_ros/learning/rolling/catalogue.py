"""The signals that formulas may speak of: those a driver would name, and general ones for any channel."""

from collections.abc import Sequence

from tincl_ros.model.phrases import CHANNEL_WORDS
from tincl_ros.model.quantities import UNITS
from tincl_ros.model.signals import Signal
from tincl_ros.stl.names import is_signal_name, signal_name

# Rates are taken over a second, which evens out sensor noise, and over a moment, which shows a change early.
RATE_SECONDS, MOMENT_SECONDS = 1.0, 0.3
# Where the second of these channels is there, the first needs no rate.
MEASURED_RATES = {"ahead": "v_ahead", "left": "v_left", "up": "v_up", "gap": "closing", "headway": "closing"}
# The rates of these mean nothing to a driver.
WITHOUT_RATE = ("yaw_rate", "v_up")
SIZES = {
    "ahead": ("lengthwise_distance", "lengthwise distance from ego"),
    "left": ("sideways_distance", "sideways distance from ego"),
    "v_ahead": ("speed_difference", "speed difference from ego"),
    "v_left": ("sideways_speed", "sideways speed"),
    "closing": ("leader_speed_difference", "speed difference from the car ahead"),
    "yaw_rate": ("turn_rate", "rate of turn"),
}
RATES = {
    "speed": ("acceleration", "acceleration"),
    "ego_speed": ("ego_acceleration", "ego's acceleration"),
    "v_ahead": ("relative_acceleration", "relative acceleration"),
    "v_left": ("sideways_acceleration", "sideways acceleration"),
    "closing": ("closing_acceleration", "acceleration towards the car ahead"),
}
RATE_UNITS = {"": "per second", "m": "m/s", "m/s": "m/s²", "rad/s": "rad/s²", "s": "s/s"}


class Catalogue:
    """`signals` lists each after its sources. `offered` are for formulas, and the rest only feed those.

    `reach` is how many steps back a signal reads, `origins` the channels that it is computed from, and
    `depth` how many operations lie between.
    """

    def __init__(
        self,
        channels: Sequence[str],
        ranges: Sequence[tuple[float, float]],
        period: float,
        memory: int,
        *,
        derived: bool,
    ) -> None:
        self.channels, self.period, self.memory, self.derived = channels, period, memory, derived
        self.signals: dict[str, Signal] = {}
        self.offered: list[str] = []
        self.reach: dict[str, int] = {}
        self.depth: dict[str, int] = {}
        self.origins: dict[str, frozenset[str]] = {}
        self._rate_steps = self._steps(RATE_SECONDS)
        raw = {}
        # A channel that STL can carry keeps its name, whatever the others become.
        for channel in sorted(channels, key=lambda name: not is_signal_name(name)):
            name, unit = (
                signal_name(channel, self.signals),
                {**UNITS, "gap": "m", "headway": "s"}.get(channel),
            )
            self._keep(Signal(name, channel, words=CHANNEL_WORDS.get(channel, channel), unit=unit or ""))
            raw[channel] = name
        self.offered += [raw[one] for one, (low, high) in zip(channels, ranges, strict=True) if low < high]
        if not derived:
            return
        for channel, (low, high) in zip(channels, ranges, strict=True):
            if low < 0 < high:
                self._add_size(raw[channel])
            if low < high and MEASURED_RATES.get(channel) not in raw and channel not in WITHOUT_RATE:
                self._add_size(self._add_rate(raw[channel]))
        self._add_own_motion(set(channels))
        self._add_towards_leader(set(channels))
        self._add_towards_ego(set(channels))

    def _add_own_motion(self, has: set[str]) -> None:
        moment = self._steps(MOMENT_SECONDS)
        if "speed" in has and moment < self._rate_steps:
            sudden = self._add("sudden_acceleration", "sudden acceleration", "m/s²", "rate", "speed", moment)
            self._add_size(self._add("jerk", "jerk", "m/s³", "rate", sudden, moment))
        if {"speed", "yaw_rate"} <= has:
            turning = self._part("turning_acceleration", "m/s²", "product", "speed", "yaw_rate")
            self._add("cornering", "cornering acceleration", "m/s²", "size", turning)

    def _add_towards_leader(self, has: set[str]) -> None:
        if {"gap", "speed"} <= has and "headway" not in has:
            self._add("headway", "time headway", "s", "time to cover", "gap", "speed")
        if {"gap", "closing"} <= has:
            self._add("time_to_collision", "time to collision", "s", "time to cover", "gap", "closing")

    def _add_towards_ego(self, has: set[str]) -> None:
        if {"speed", "v_ahead"} <= has and "ego_speed" not in has:
            # This takes the car to head the same way as ego.
            forward = "speed"
            if "v_left" in has:
                forward = self._part("forward_speed", "m/s", "other component", "speed", "v_left")
            own = self._add("ego_speed", "ego's speed", "m/s", "difference of", forward, "v_ahead")
            self._add_rate(own)
        if {"left", "v_left"} <= has:
            drift = self._add(
                "drift_to_ego", "sideways speed towards ego", "m/s", "approach", "left", "v_left"
            )
            self._add("time_to_ego_path", "time to reach ego's path", "s", "time to cover", "left", drift)
        if "ahead" not in has:
            return
        distance = "ahead"
        if "left" in has:
            distance = self._add("range", "distance from ego", "m", "length", "ahead", "left")
            self._add("bearing", "angle off ego's heading", "rad", "bearing", "ahead", "left")
        if "speed" in has:
            self._add("ego_headway", "time gap to ego", "s", "time to cover", distance, "speed")
            words = "braking needed to stop short of ego"
            self._add("braking_needed", words, "m/s²", "braking to stop", distance, "speed")
        if "v_ahead" in has:
            approach = "closing_on_ego", "closing speed on ego", "m/s", "approach"
            if {"left", "v_left"} <= has:
                closing = self._add(*approach, distance, self._add_in_plane(distance))
            else:
                closing = self._add(*approach, "ahead", "v_ahead")
            words = "time to collision with ego"
            self._add("ego_time_to_collision", words, "s", "time to cover", distance, closing)

    def _add_in_plane(self, distance: str) -> str:
        """Offer how near ego the car would pass if both held their course. Gives the rate of `distance`."""

        def products(name: str, kind: str, *pairs: tuple[str, str]) -> str:
            terms = [
                self._part(f"{one}_times_{other}", "m²/s", "product", one, other) for one, other in pairs
            ]
            return self._part(name, "m²/s", kind, *terms)

        cross = products("cross_product", "difference of", ("ahead", "v_left"), ("left", "v_ahead"))
        relative_speed = self._part("relative_speed", "m/s", "length", "v_ahead", "v_left")
        miss = self._part("signed_miss_distance", "m", "ratio", cross, relative_speed)
        self._add("miss_distance", "miss distance from ego", "m", "size", miss)
        self._add("passing_ahead", "room when crossing ahead of ego", "m", "approach", "left", miss)
        dot = products("dot_product", "sum", ("ahead", "v_ahead"), ("left", "v_left"))
        return self._part("range_rate", "m/s", "ratio", dot, distance)

    def _add_size(self, source: str) -> str:
        signal = self.signals[source]
        name, words = SIZES.get(source, (f"abs_{source}", f"size of {signal.words}"))
        return self._add(name, words, signal.unit, "size", source)

    def _add_rate(self, source: str) -> str:
        signal = self.signals[source]
        name, words = RATES.get(source, (f"rate_{source}", f"rate of change of {signal.words}"))
        return self._add(name, words, RATE_UNITS.get(signal.unit, ""), "rate", source, self._rate_steps)

    def _add(self, name: str, words: str, unit: str, kind: str, source: str, second: str | int = "") -> str:
        """Offer a signal. `second` is another source, or a window. Gives the name that it got."""
        window, other = (second, "") if isinstance(second, int) else (0, second)
        signal = Signal(signal_name(name, self.signals), source, kind, window, other, words, unit)
        self._keep(signal)
        self.offered.append(signal.name)
        return signal.name

    def _part(self, name: str, unit: str, kind: str, source: str, second: str) -> str:
        self._add(name, name.replace("_", " "), unit, kind, source, second)
        return self.offered.pop()

    def _keep(self, signal: Signal) -> None:
        self.signals[signal.name] = signal
        self.reach[signal.name] = signal.window + max((self.reach[one] for one in signal.sources), default=0)
        self.depth[signal.name] = max((self.depth[one] + 1 for one in signal.sources), default=0)
        origins = [self.origins[one] for one in signal.sources] or [frozenset([signal.channel])]
        self.origins[signal.name] = frozenset.union(*origins)

    def _steps(self, seconds: float) -> int:
        """A rate's window, which leaves most of the memory to the formula."""
        return max(1, min(round(seconds / self.period), self.memory // 3))
