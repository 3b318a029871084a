"""The monitor's image below a reservoir, predicted from the baseline's by split-step extrapolation, and its adjoint.

The reservoir is a few thin screens. A wave that crosses one is multiplied, at each trace, by half of that screen's
two-way delay and half of its constant-Q filter; between screens it moves by a phase shift at the background velocity.
Each incident plane wave goes down through the screens and on to a few depths below them, where the baseline's own
spectrum stands for reflectivity and wavelet together. It comes back up through the screens, and is then continued down
with no screens, as the processor's migration did.

Fields are shaped (wave, frequency, line, trace), and are divided by the undisturbed incident wave. So a flat reflector
under a cold reservoir is just itself, and the wavenumbers of a field count from that of its incident wave.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from qscatter.machine import run_all, slices
from qscatter.signal.axes import Array
from qscatter.signal.constant_q import loss_exponent
from qscatter.timelapse.waves.grid import Grid
from qscatter.timelapse.waves.illumination import Illumination

SCREENS = 4
# What is not known of the processing, each in units of its prior spread: how much wider the stack's angles are, how
# much the migration damped steep dips and short lateral wavelengths, and how far its velocity put the focus off.
WIDENING, DIP_DAMPING, LATERAL_SMOOTHING, DEFOCUS = range(4)
PROCESSING_TERMS = 4
_SMOOTHING_UNIT = 0.13  # dominant wavelengths
_DEFOCUS_UNIT = 0.43  # dominant wavelengths of depth
_STEEPEST = 1.5  # kx over k, beyond which those terms are held
_SLOW_RAY = 0.8  # sin^2 of a ray's angle, averaged between cold and steamed rock, over that in cold rock
_CHUNK_SAMPLES = 1 << 15  # of a field that is worked on at once, so that it stays in the processor's cache


class Screens(NamedTuple):
    """Two-way changes across each screen, as (screen, line, trace); or the gradient with respect to them."""

    delay: Array  # s
    tstar: Array  # s
    log_gain: Array  # (line, trace), shared evenly among the screens


class Background(NamedTuple):
    velocity: float  # m/s
    thickness: float  # s, two-way, of the reservoir
    depths: Array  # s, two-way, from its base to the evenly spaced depths that reflect
    dominant: float  # Hz, at which the delay holds


Gradient = tuple[Screens, Array]  # with respect to the screens and to the processing terms


def _phasor(phase: Array, amplitude: Array) -> Array:
    """amplitude exp(i phase). A real cosine and sine are several times faster than a complex exponential."""
    result = np.empty(phase.shape, np.complex64)
    result.real = amplitude * np.cos(phase)
    result.imag = amplitude * np.sin(phase)
    return result


class _Band:
    """The extrapolation at a few frequencies. `forward` keeps the fields that `adjoint` needs."""

    def __init__(
        self, grid: Grid, background: Background, illumination: Illumination, frequencies: Array, reflections: Array
    ) -> None:
        self._grid = grid
        self._reflections = reflections  # depth, frequency, line, trace
        frequencies = frequencies.astype(np.float32)[:, None, None]
        self._set_propagators(background, illumination, frequencies)
        self._set_processing(background, frequencies)

        # A screen's filter is exp(slant (per_delay delay + per_tstar t*)). The image of a wave reflected at an angle is
        # stretched by 1 / cos, and its path through the reservoir is longer by about as much.
        self._per_delay = (-1j * np.pi * frequencies).astype(np.complex64)
        self._per_tstar = (loss_exponent(frequencies, background.dominant) / 2).astype(np.complex64)
        cosines = illumination.reflection_cosines
        self._slant = 1 / (cosines * np.sqrt(1 - _SLOW_RAY * (1 - cosines**2)))
        distinct, self._slant_of_wave = np.unique(self._slant.ravel().round(5), return_inverse=True)
        self._distinct_slants = distinct[:, None, None, None]

    def _set_propagators(self, background: Background, illumination: Illumination, frequencies: Array) -> None:
        velocity = np.float32(background.velocity)
        wavenumber = 2 * np.float32(np.pi) * frequencies / (velocity * illumination.reflection_cosines)
        emergent = illumination.sines + self._grid.wavenumbers[:, None, None] / wavenumber
        cosine_squared = 1 - (emergent**2).sum(0)
        incident_cosine = np.sqrt(1 - (illumination.sines**2).sum(0))
        # kz = k cos(angle), less that of the incident wave. Past the horizontal, waves decay instead.
        vertical = wavenumber * (np.sqrt(cosine_squared.clip(0)) - incident_cosine)
        decay = wavenumber * np.sqrt((-cosine_squared).clip(0))

        def over(two_way_time: float) -> Array:
            distance = velocity * np.float32(two_way_time / 2)
            return _phasor(-vertical * distance, np.exp(-decay * abs(distance)))

        slab = background.thickness / SCREENS
        depths = background.depths
        self._to_next_screen = over(slab)
        self._to_first_depth = over(slab / 2 + depths[0])
        self._to_next_depth = over(depths[1] - depths[0])
        # The migration undoes the whole way up, from the first depth to the top screen.
        self._migration = over(-(background.thickness - slab / 2 + depths[0]))
        self._weights = illumination.weights(emergent, frequencies / background.dominant)
        self._widening = illumination.widening(emergent, frequencies / background.dominant)

    def _set_processing(self, background: Background, frequencies: Array) -> None:
        """The logarithm of the filter that each unit of a processing term puts on the image."""
        wavelength = background.velocity / background.dominant
        lateral = np.hypot(*self._grid.wavenumbers)
        wavenumber = 2 * np.pi * frequencies / background.velocity
        steepness = np.minimum(lateral / wavenumber, _STEEPEST)
        self._processing = np.zeros((PROCESSING_TERMS, *steepness.shape), np.complex64)
        self._processing[DIP_DAMPING] = -(steepness**2)
        self._processing[LATERAL_SMOOTHING] = -((steepness * wavenumber * _SMOOTHING_UNIT * wavelength) ** 2)
        self._processing[DEFOCUS] = 0.5j * wavenumber * steepness**2 * _DEFOCUS_UNIT * wavelength

    def _filters(self, screens: Screens) -> Iterator[Array]:
        for delay, tstar in zip(screens.delay, screens.tstar, strict=True):
            phase = self._per_delay.imag * delay + self._per_tstar.imag * tstar
            loss = self._per_tstar.real * tstar
            log_amplitude = self._distinct_slants * loss + screens.log_gain / (2 * SCREENS)
            yield _phasor(self._distinct_slants * phase, np.exp(log_amplitude))[self._slant_of_wave]

    def _reflect(self, incident: Array, there: Callable[[Array], Array], back: Callable[[Array], Array]) -> Array:
        """From the bottom screen down to every depth and up again, in wavenumbers."""
        reflected = np.zeros_like(incident)
        path = self._to_first_depth
        for number, reflection in enumerate(self._reflections):
            if number:
                path = path * self._to_next_depth
            reflected += back(there(incident * path) * reflection) * path
        return reflected

    def forward(self, screens: Screens, processing: Array) -> Array:
        """The image focused at each depth, as (depth, frequency, line, trace)."""
        grid = self._grid
        self._screen_filters = filters = list(self._filters(screens))

        self._downgoing = [filters[0]]
        for screen in filters[1:]:
            self._downgoing.append(grid.inverse(grid.transform(self._downgoing[-1]) * self._to_next_screen) * screen)
        field = self._reflect(grid.transform(self._downgoing[-1]), there=grid.inverse, back=grid.transform)

        self._upgoing: list[Array] = []
        for screen in reversed(filters):
            if self._upgoing:
                field *= self._to_next_screen
            self._upgoing.insert(0, grid.inverse(field) * screen)
            field = grid.transform(self._upgoing[0])

        self._emerged = field * self._migration
        self._stack_weights = self._weights + processing[WIDENING] * self._widening
        self._image_filter = np.exp(np.einsum("t,t...->...", processing, self._processing))
        field = self._emerged * self._stack_weights
        deeper = self._to_next_depth.conj()
        images = [field.sum(0)]
        for _ in self._reflections[1:]:
            field *= deeper
            images.append(field.sum(0))
        self._images = np.array(images) * self._image_filter
        return grid.inverse(self._images)

    def adjoint(self, sensitivity: Array) -> Gradient:
        """The gradient of a misfit that changes by Re sum(sensitivity d(image)), by the transpose of each step."""
        grid = self._grid
        sensitivity = grid.inverse(sensitivity)
        by_processing = (self._processing * (sensitivity * self._images).sum(0)).real.sum((1, 2, 3))
        sensitivity *= self._image_filter
        deeper = self._to_next_depth.conj()
        field = sensitivity[-1]
        for shallower in sensitivity[-2::-1]:
            field = field * deeper + shallower
        by_processing[WIDENING] = np.sum((field * self._emerged).real * self._widening)
        field = field * self._stack_weights * self._migration

        # The misfit changes by Re(field times adjoint field) for a unit change in the logarithm of a screen's filter.
        by_log_filter = []
        for number, screen in enumerate(self._screen_filters):
            if number:
                field *= self._to_next_screen
            at_screen = grid.transform(field)
            by_log_filter.append(at_screen * self._upgoing[number])
            field = grid.inverse(at_screen * screen)
        field = self._reflect(field, there=grid.transform, back=grid.inverse)
        for number in reversed(range(SCREENS)):
            at_screen = grid.transform(field)
            by_log_filter[number] += at_screen * self._downgoing[number]
            if number:
                field = grid.inverse(at_screen * self._screen_filters[number]) * self._to_next_screen
        del self._screen_filters, self._upgoing, self._downgoing, self._emerged, self._stack_weights

        slanted = np.array([(values * self._slant).sum(0) for values in by_log_filter])
        by_screens = Screens(
            delay=(slanted * self._per_delay).real.sum(1),
            tstar=(slanted * self._per_tstar).real.sum(1),
            log_gain=np.sum([values.sum((0, 1)).real for values in by_log_filter], 0) / (2 * SCREENS),
        )
        return by_screens, by_processing


class Extrapolation:
    """Predicts one stack. `reflections` holds the baseline's spectra as (depth, frequency, line, trace)."""

    def __init__(
        self,
        grid: Grid,
        background: Background,
        illumination: Illumination,
        frequencies: Array,
        reflections: Array,
        threads: int,
    ) -> None:
        self._threads = threads
        field_samples = illumination.sines.shape[1] * grid.shape[0] * grid.shape[1]
        self._parts = slices(len(frequencies), max(1, _CHUNK_SAMPLES // field_samples))
        self._bands = [
            _Band(grid, background, illumination, frequencies[part], reflections[:, part]) for part in self._parts
        ]
        self._shape = reflections.shape

    def _up_to(self, count: int) -> Sequence[tuple[slice, _Band]]:
        return [(part, band) for part, band in zip(self._parts, self._bands, strict=True) if part.start < count]

    def forward(self, screens: Screens, processing: Array, count: int) -> Array:
        """Images (depth, frequency, line, trace) of the first `count` frequencies or more; the rest are zero."""
        screens = Screens(*(values.astype(np.float32) for values in screens))
        processing = processing.astype(np.float32)
        images = np.zeros(self._shape, np.complex64)

        def work(part: slice, band: _Band) -> None:
            images[:, part] = band.forward(screens, processing)

        run_all([partial(work, part, band) for part, band in self._up_to(count)], self._threads)
        return images

    def adjoint(self, sensitivity: Array, count: int) -> Gradient:
        """The gradient at the screens of the last `forward`, which had the same `count`."""
        gradients: dict[int, Gradient] = {}

        def work(part: slice, band: _Band) -> None:
            gradients[part.start] = band.adjoint(sensitivity[:, part])

        run_all([partial(work, part, band) for part, band in self._up_to(count)], self._threads)
        # Summed in order, so that the result does not depend on the threads.
        by_screens, by_processing = zip(*(gradients[start] for start in sorted(gradients)), strict=True)
        totals = Screens(*(np.sum(values, 0, float) for values in zip(*by_screens, strict=True)))
        return totals, np.sum(by_processing, 0, float)
