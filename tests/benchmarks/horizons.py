"""sftrackpick and sfextractmap on 250,000 traces, or on the square of the argument, against one NumPy pass."""

import sys
from pathlib import Path

import numpy as np
from harness import process, report, scratch

from closed_forms import ricker, with_noise
from qscatter import Axis, read_rsf

TIME = Axis(500, 0.0, 0.001, "Time", "s")
RELIEF = 2 * 25 / 2200  # s: 25 m at 2200 m/s
FINE = 1e-5  # s: the sampling of the one trace that all others are shifted copies of
PEER = (
    "import numpy as np; file = open('cube.bin', 'rb'); "
    "[np.frombuffer(block, 'f4').reshape(-1, 500).argmax(1) for block in iter(lambda: file.read(2000000), b'')]"
)


def write_cube(side):
    """A marker among thin beds at 15 dB, written line by line. Returns the marker's time."""
    rng = np.random.default_rng(0)
    y, x = np.meshgrid(*[np.linspace(0, 1, side)] * 2, indexing="ij")
    truth = 0.25 + RELIEF * (np.sin(9 * x) + np.cos(7 * y + 2 * x)) / 4
    delays = np.arange(-0.3, 0.3, FINE)
    beds = rng.uniform(-0.3, 0.3, 150) @ ricker(delays - rng.uniform(-0.3, 0.3, (150, 1)), 50)
    trace = ricker(delays, 50) + beds
    with open("cube.bin", "wb") as file:
        for line in truth:
            samples = np.rint((TIME.values - line[:, None] - delays[0]) / FINE).astype(int)
            file.write(with_noise(trace[samples], 15, rng).astype(np.float32).tobytes())
    Path("cube.rsf").write_text(
        f"n1={TIME.n} o1=0 d1={TIME.d} unit1=s n2={side} o2=0 d2=1 label2=Crossline n3={side} o3=0 d3=1 "
        "label3=Inline data_format=native_float esize=4 in=cube.bin\n"
    )
    places = [(side // 10, side // 5), (side // 2, side - 5), (side - 5, side // 3)]
    Path("seeds.txt").write_text("".join(f"{i} {j} {truth[i, j] + 0.003:.4f}\n" for i, j in places))
    return truth


if __name__ == "__main__":
    side = int(sys.argv[1]) if len(sys.argv) > 1 else 500
    with scratch():
        truth = write_cube(side)
        peer = process(f'python -c "{PEER}"', 2)
        for name, command in (
            ("sftrackpick", "sftrackpick < cube.rsf seeds=seeds.txt quality=quality.rsf > top.rsf"),
            ("sfextractmap", "sfextractmap < cube.rsf top=top.rsf below=0.05 statistic=rms > map.rsf"),
        ):
            cost = process(command, 2)
            report(f"{name} on {side**2:,} traces of {TIME.n} samples", cost.seconds, "s")
            report("as long as finding each trace's largest sample with NumPy", cost.seconds / peer.seconds)
            report("peak memory", cost.megabytes, "MB")
        error = read_rsf("top.rsf").data - truth
        report("RMS error of the horizon", 1000 * np.sqrt(np.nanmean(error**2)), "ms")
        report("of the traces are picked", 100 * np.isfinite(error).mean(), "%")
