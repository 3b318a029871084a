"""Data with known answers, written from the equations and sharing no code with the package."""

import numpy as np
from scipy.special import hankel2


def ricker(t, peak):
    a = (np.pi * peak * t) ** 2
    return (1 - 2 * a) * np.exp(-a)


def wavelet_spectrum(length, dt, peak):
    return np.fft.rfft(ricker(np.fft.fftfreq(length, 1 / (length * dt)), peak))


def arrivals(nt, dt, peak, times, amplitudes, tstars, causal=True):
    """Traces of attenuated Ricker arrivals; the last axis of the three lists counts the arrivals."""
    length = 2 * nt
    f = np.fft.rfftfreq(length, dt)
    loss = -np.pi * f + 2j * causal * f * np.log(np.maximum(f, 1e-9) / peak)
    times, amplitudes, tstars = np.broadcast_arrays(times, amplitudes, tstars)
    total = sum(
        amplitudes[..., k, None] * np.exp(-2j * np.pi * f * times[..., k, None] + loss * tstars[..., k, None])
        for k in range(times.shape[-1])
    )
    return np.fft.irfft(total * wavelet_spectrum(length, dt, peak))[..., :nt]


def green(nt, dt, peak, distance, velocity, q, dimensions):
    """Kjartansson's (1979) constant-Q response, with `velocity` the phase velocity at the peak frequency."""
    length = 8 * nt
    f = np.maximum(np.fft.rfftfreq(length, dt), 1e-6)
    gamma = np.arctan(1 / q) / np.pi
    k = 2 * np.pi * f / (velocity * (f / peak) ** gamma) * (1 - 1j * np.tan(np.pi * gamma / 2))
    response = np.exp(-1j * k * distance)
    if dimensions > 1:
        response = -0.25j * hankel2(0, k * distance) if dimensions == 2 else response / (4 * np.pi * distance)
    return np.fft.irfft(response * wavelet_spectrum(length, dt, peak))[:nt]


def with_noise(traces, decibels, rng):
    return traces + rng.standard_normal(traces.shape) * traces.std() * 10 ** (-decibels / 20)


def steam_pair(seed, traces=240, peak=60.0, decibels=20.0, causal=True, hot_q=20.0):
    """Baseline, monitor and the true change of 1/Q between markers at 0.22 and 0.42 s; 600 samples of 1 ms.

    Thin beds, one every 4 ms on average, have up to 0.4 of the markers' strength. A reservoir from 0.32 to 0.37 s goes
    from Q = 80 to `hot_q` and slows by 12%. The monitor's source is 8% higher in frequency and 30% stronger.
    """
    rng = np.random.default_rng(seed)
    beds = np.r_[0.22, 0.42, rng.uniform(0.05, 0.55, 125)]
    strength = np.r_[1.0, -1.0, rng.uniform(-0.4, 0.4, 125)] * (1 + 0.1 * rng.standard_normal((traces, 127)))
    heat = np.exp(-(((np.arange(traces) / traces - 0.5) / 0.15) ** 2))[:, None]
    crossed = np.clip(beds - 0.32, 0, 0.05)
    added = crossed * heat * (1.12 / hot_q - 1 / 80)
    baseline = arrivals(600, 0.001, peak, beds, strength, beds / 80, causal)
    monitor = 1.3 * arrivals(600, 0.001, 1.08 * peak, beds + 0.12 * crossed * heat, strength, beds / 80 + added, causal)
    return with_noise(baseline, decibels, rng), with_noise(monitor, decibels, rng), added[:, 1] / 0.2


def scattered(nt, dt, peak, times, amplitudes, power):
    """Traces that sum arrivals (trace, scatterer) of a Ricker wavelet's derivative of order `power`.

    Scatterers along a line (power 0.5) or over a plane (power 1) then add up to a zero-phase reflection.
    """
    fine, length = 16, 2 * nt
    spikes = np.zeros((len(times), length * fine))
    position = np.minimum(times / dt * fine, 1.5 * nt * fine)
    rows, below = np.arange(len(times))[:, None], position.astype(int)
    np.add.at(spikes, (rows, below), amplitudes * (below + 1 - position))
    np.add.at(spikes, (rows, below + 1), amplitudes * (position - below))
    shape = wavelet_spectrum(length, dt, peak) * (1j * np.fft.rfftfreq(length, dt) / peak) ** power
    return np.fft.irfft(np.fft.rfft(spikes)[:, : nt + 1] * shape)[:, :nt]


def vti_time(vertical, distance, velocity, eta):
    """One-way time by tracing rays through an acoustic VTI layer with this vertical time and NMO velocity."""
    p = np.linspace(0, 0.9999, 4000) / (velocity * np.sqrt(1 + 2 * eta))
    intercept = vertical * np.sqrt(1 - (p * velocity) ** 2 / (1 - 2 * eta * (p * velocity) ** 2))
    x = -np.gradient(intercept, p)
    x[0] = 0
    return np.interp(distance, x, intercept + p * x)


def envelope(traces):
    from scipy.signal import hilbert

    return np.abs(hilbert(traces))


def layered_times(depths, tops, values):
    """The integral down to each depth of a quantity that is constant in each layer."""
    thickness = np.clip(np.asarray(depths)[:, None], tops, [*tops[1:], np.inf]) - tops
    return thickness @ np.asarray(values, float)


def layered_vsp(nt, dt, peak, step, velocity, density, q, levels):
    """Downgoing and upgoing pressure at the tops of the cells `levels`, by recursion on reflection coefficients."""
    f = np.maximum(np.fft.rfftfreq(4 * nt, dt), 1e-3)
    delay = np.exp(
        (step / velocity)[:, None] * (-2j * np.pi * f + (-np.pi * f + 2j * f * np.log(f / peak)) / q[:, None])
    )
    impedance = velocity * density
    r = np.diff(impedance) / (impedance[1:] + impedance[:-1])
    response = np.zeros(delay.shape, complex)
    for k in reversed(range(len(r))):
        response[k] = delay[k] ** 2 * (r[k] + response[k + 1]) / (1 + r[k] * response[k + 1])
    down = np.cumprod(np.r_[np.ones((1, len(f))), delay[:-1] * (1 + r[:, None]) / (1 + r[:, None] * response[1:])], 0)
    down = down[levels] * wavelet_spectrum(4 * nt, dt, peak)
    return np.fft.irfft(down)[:, :nt], np.fft.irfft(down * response[levels])[:, :nt]


def shifted_pair(shift, dt, peak, seed=0, decibels=20.0, stretch=True):
    """Baseline and monitor of random beds, where monitor(t + shift(t)) = baseline(t); `shift` counts samples.

    Without `stretch` only the beds move and the wavelet keeps its length, as in the earth.
    """
    rng = np.random.default_rng(seed)
    samples = np.arange(shift.shape[-1], dtype=float)
    beds = rng.uniform(-20, len(samples) + 20, len(samples) // 3)
    strength = rng.standard_normal(len(beds))
    pair = []
    for row in shift.reshape(-1, len(samples)):
        moved = (np.interp(samples, samples + row, row)[:, None] if stretch else np.interp(beds, samples, row)) + beds
        pair.append([ricker((samples[:, None] - times) * dt, peak) @ strength for times in (beds, moved)])
    return (with_noise(np.reshape(survey, shift.shape), decibels, rng) for survey in np.swapaxes(pair, 0, 1))
