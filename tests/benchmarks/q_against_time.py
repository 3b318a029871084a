"""The accuracy of sfqtime, and how often its bars cover the truth, over many earths.

Arguments: the first seed and the number of seeds. Each line is 200 traces of 2 s, with a 40 Hz wavelet at 20 dB.
"""

import sys
import warnings

import harness  # noqa: F401  (It puts the tests' folder on the path.)
import numpy as np

from lossy_stacks import noisy, reflection_responses, thin_beds
from qscatter import Axis, QscatterWarning, q_against_time

TIME = Axis(1000, 0.0, 0.002, "Time", "s")
TRACES = 200
JUDGED = slice(50, 950)
BOUNDARIES = (0.6, 1.2)
LAYERED = np.array([40.0, 80.0, 120.0])[np.searchsorted(BOUNDARIES, TIME.values, side="right")]
EARTHS = {
    **{f"Q = {q}": (np.full(TIME.n, q), ()) for q in (40, 80, 120)},
    "lossless": (np.full(TIME.n, 1e9), ()),
    "40/80/120, times= given": (LAYERED, BOUNDARIES),
    "40/80/120, not given": (LAYERED, ()),
}
BEDS = {"changing": 10, "flat": None}


def main(first=3000, count=30):
    warnings.simplefilter("ignore", QscatterWarning)
    print(f"{'earth':26}{'beds':10}{'median miss':>12}{'within 25%':>12}{'covered':>9}{'bar of 1/Q':>12}")
    for number, (earth, (q, times)) in enumerate(EARTHS.items()):
        responses = reflection_responses(q, TIME.d, 40)
        for beds, reach in BEDS.items():
            results = []
            for seed in range(first, first + count):
                rng = np.random.default_rng([seed, number])
                traces = noisy(rng, thin_beds(rng, TRACES, TIME.n, reach) @ responses)
                result = q_against_time(traces, TIME, times=times)
                results.append([result.q / q - 1, result.loss - 1 / q, result.loss_error])
            miss, loss_miss, bar = np.abs(results).swapaxes(0, 1)[..., JUDGED]
            accuracy = f"{np.median(miss):12.0%}{np.mean(miss < 0.25):12.0%}" if earth != "lossless" else " " * 24
            print(f"{earth:26}{beds:10}{accuracy}{np.mean(loss_miss < bar):9.0%}{np.median(bar):12.4f}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
