"""A VSP shot before and after steaming, among thin beds with all multiples. It shares no code with the package."""

import numpy as np

from closed_forms import layered_vsp, with_noise

TOP, BASE = 300, 330  # m, of the steam zone
CELLS = 520  # of 1 m
DURATION = 0.4  # s
COLD_Q = 60.0


def _jittered(traces, samples, rng):
    nt = traces.shape[1]
    shifts = rng.normal(0, samples, (len(traces), 1))
    return np.fft.irfft(np.fft.rfft(traces, 2 * nt) * np.exp(-2j * np.pi * np.fft.rfftfreq(2 * nt) * shifts))[:, :nt]


def steamed_well(
    seed,
    spacing=3,
    hot_q=15.0,
    slower=0.2,
    cold_q=COLD_Q,
    decibels=30.0,
    peak=60.0,
    dt=0.001,
    sign=-1,
    beds=0.06,
    jitter=0.0,
    spreading=False,
):
    """Baseline, monitor and their levels' depths. `sign` is -1 for geophones and 1 for hydrophones.

    Beds 1 to 6 m thick vary by `beds` in velocity and half that in density. The zone also loses 3% of its density. The
    monitor's source is 12% lower in frequency, turned by 40 degrees, and 7.3 ms late; every level's coupling differs.
    `jitter` is the standard deviation, in seconds, of each trace's time zero. With `spreading`, amplitudes fall as 1/z.
    """
    rng = np.random.default_rng(seed)
    bed = np.repeat(np.arange(CELLS), rng.integers(1, 7, CELLS))[:CELLS]
    velocity = (2000 + 0.8 * np.arange(CELLS)) * np.exp(beds * rng.standard_normal(CELLS))[bed]
    density = 2200 * np.exp(beds / 2 * rng.standard_normal(CELLS))[bed]
    zone = (np.arange(CELLS) >= TOP) & (np.arange(CELLS) < BASE)
    levels = np.arange(130 + rng.integers(spacing), 450, spacing)
    nt = round(DURATION / dt)
    cold = (peak, 1.0, velocity, density, np.full(CELLS, cold_q))
    lighter = density * (1 - 0.03 * zone * (slower > 0))
    hot = (0.88 * peak, 1.0, velocity * (1 - slower * zone), lighter, np.where(zone, hot_q, cold_q))
    baseline, monitor = (
        down + sign * up for down, up in (layered_vsp(nt, dt, *earth, levels) for earth in (cold, hot))
    )
    turned = np.exp(1j * np.radians(40) - 2j * np.pi * np.fft.rfftfreq(2 * nt, dt) * 0.0073)
    monitor = np.fft.irfft(np.fft.rfft(monitor, 2 * nt) * turned)[:, :nt]
    if jitter:
        baseline, monitor = (_jittered(survey, jitter / dt, rng) for survey in (baseline, monitor))
    if spreading:
        baseline, monitor = (survey / levels[:, None] for survey in (baseline, monitor))
    surveys = [
        with_noise(survey * rng.lognormal(0, 0.2, (len(levels), 1)), decibels, rng) for survey in (baseline, monitor)
    ]
    return *surveys, levels.astype(float)
