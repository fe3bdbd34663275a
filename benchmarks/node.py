"""The predictor node's figures, against their targets."""

from benchmarks.onboard import measure
from benchmarks.pages import at_most, table, targets


def run() -> str:
    found = measure()
    rows = [
        ("Odometry to label, median ms", found["latency_ms"], found["echo_latency_ms"]),
        ("Resident MB", found["resident_mb"], found["echo_resident_mb"]),
    ]
    crowd = f"{found['cars']:.0f} cars at {found['cars_hertz']:.0f} Hz on one core"
    met = targets(
        at_most("Latency, times the echo node's", found["latency_ratio"], 1.5),
        at_most("Resident memory, times the echo node's", found["resident_ratio"], 1.5),
        at_most(f"{crowd}: steps lost of {found['cars_steps']:,.0f}", int(found["cars_steps_lost"]), 0),
        at_most(f"{crowd}: share of that core", found["cars_core_share"], 1),
        at_most(f"Growth over {found['memory_steps']:,.0f} steps, MB", found["memory_growth_mb"], 1),
    )
    return f"{table(['', 'Predictor node', 'Echo node'], rows)}\n\n{met}"
