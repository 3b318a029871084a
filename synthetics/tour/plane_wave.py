"""A migrated 3-D survey in seconds: the primaries of a vertical plane wave, by split-step extrapolation.

The wave is slowed, absorbed and bent by the rock, so that narrow chambers are lenses. It makes no multiples.
"""

import numpy as np
from scipy.fft import fft2, fftfreq, ifft2

from qscatter.signal.constant_q import loss_exponent

CELLS_IN_A_SLAB = 4  # of depth, between two corrections for diffraction


def lateral_wavenumbers(shape, spacing):
    """In rad/m, on a grid (y, x)."""
    along_y, along_x = (2 * np.pi * fftfreq(count, spacing) for count in shape)
    return np.hypot(along_y[:, None], along_x)


def diffraction(frequency, velocity, distance, lateral):
    """exp(-i (kz - k) distance): what a slant wave gains on a vertical one. Evanescent waves die away."""
    wavenumber = 2 * np.pi * frequency / velocity
    vertical = np.sqrt(wavenumber**2 - lateral**2 + 0j).conj()
    return np.exp(-1j * (vertical - wavenumber) * distance).astype(np.complex64)


def record(rock, cell_height, spacing, frequencies, reference):
    """The earth's response (frequency, y, x), for rock shaped (depth, y, x) whose velocities hold at `reference` Hz."""
    lateral = lateral_wavenumbers(rock.velocity.shape[1:], spacing)
    # Reflection coefficients at the base of each cell, and one-way times across it.
    reflectivity = (np.diff(np.log(rock.velocity * rock.density), axis=0) / 2).astype(np.float32)
    crossing = (cell_height / rock.velocity).astype(np.float32)
    tstar = (crossing * rock.loss).astype(np.float32)
    mean_velocity = rock.velocity.mean((1, 2))
    slab_height = CELLS_IN_A_SLAB * cell_height
    cells = range(len(reflectivity))

    response = np.zeros((len(frequencies), *lateral.shape), np.complex64)
    for k, frequency in enumerate(frequencies):
        absorbing = np.complex64(loss_exponent(frequency, reference))
        screens = np.exp(np.complex64(-2j * np.pi * frequency) * crossing + absorbing * tstar)
        slabs = {
            cell: diffraction(frequency, mean_velocity[cell], slab_height, lateral)
            for cell in cells[CELLS_IN_A_SLAB // 2 :: CELLS_IN_A_SLAB]
        }

        down = np.ones(lateral.shape, np.complex64)
        reflected = []
        for cell in cells:
            if cell in slabs:
                down = ifft2(fft2(down) * slabs[cell])
            down = down * screens[cell]
            reflected.append(down * reflectivity[cell])

        up = np.zeros(lateral.shape, np.complex64)
        for cell in reversed(cells):
            up = (up + reflected[cell]) * screens[cell]
            if cell in slabs:
                up = ifft2(fft2(up) * slabs[cell])
        response[k] = up
    return response


def migrate(spectra, frequencies, time, velocity, spacing):
    """Phase-shift time migration at one velocity, from spectra (frequency, y, x) to traces (y, x, time)."""
    lateral = lateral_wavenumbers(spectra.shape[1:], spacing)
    frequency = frequencies[:, None, None]
    # Each step undoes one sample of two-way time, and the diffraction on the way up through that much rock.
    undoing = diffraction(frequency, velocity, velocity * time.d / 2, lateral).conj()
    step = (undoing * np.exp(2j * np.pi * frequency * time.d)).astype(np.complex64)
    waves = fft2(spectra).astype(np.complex64)
    image = []
    for _ in range(time.n):
        image.append(ifft2(waves.sum(0)).real)
        waves *= step
    return np.stack(image, -1)
