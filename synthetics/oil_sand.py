"""A SAGD pad: rocks, a temperature field, and their elastic properties before and after steam.

The rock physics is deliberately not the one that the estimators assume.
"""

from typing import NamedTuple

import numpy as np

from qscatter import RockModel, steam_rock

TOP, BASE = 200.0, 260.0
COLD, STEAM = 10.0, 233.5
TRUE_ROCK = RockModel(
    contacts=13.0, friction=0.15, glassy=0.38, breadth=0.54, confinement=2.2e5, patchiness=1.7, backgroundq=85.0
)
# Top, Vp, Vs and density of the layers around the reservoir.
_LAYERS = np.array(
    [
        [0, 1950, 750, 1950],
        [70, 2200, 950, 2170],
        [135, 2000, 800, 1950],
        [175, 2150, 870, 2080],
        [BASE, 2500, 1150, 2230],
        [320, 3100, 1600, 2430],
        [390, 2800, 1400, 2300],
    ]
)


class Conditions(NamedTuple):
    temperature: np.ndarray
    pressure: np.ndarray
    steam: np.ndarray


def in_reservoir(z):
    return (z >= TOP) & (z < BASE)


def _step(x):
    return 0.5 + 0.5 * np.tanh(2 * x)


def conditions(z, x, wells, ceilings):
    """Each well pair (x, half-width) has a chamber up to its ceiling, in a halo of heat and then of pressure alone."""
    distance = np.full((len(x), len(z)), np.inf)
    for (place, width), ceiling in zip(wells, ceilings, strict=True):
        middle, half = (ceiling + BASE) / 2, (BASE - ceiling) / 2
        distance = np.minimum(
            distance, (np.abs((x[:, None] - place) / width) ** 2.5 + np.abs((z - middle) / half / 1.25) ** 6) ** 0.4
        )
    inside = in_reservoir(z)
    temperature = COLD + (STEAM - COLD) * np.exp(-((np.maximum(distance - 0.4, 0) / 0.42) ** 2)) * inside
    pressed = _step((2.2 - np.min([np.abs(x - place) / width for place, width in wells], 0)) / 0.1)[:, None] * inside
    return Conditions(
        temperature, 1 + 2 * pressed, 0.55 * _step((0.36 - distance) / 0.05) * inside * (temperature > 225)
    )


def properties(z, x, seed, state=None):
    """Vp, Vs, density and Q as (x, z): of the cold earth, or under these conditions."""
    rng = np.random.default_rng(seed)
    bed = np.searchsorted(np.cumsum(rng.uniform(2, 9, 200)), z)
    beds = rng.uniform(-1, 1, (3, 201))[:, bed]
    _, vp, vs, density = _LAYERS[np.searchsorted(_LAYERS[:, 0], z.clip(0), "right") - 1].T
    around = (
        vp * (1 + 0.035 * beds[0]),
        vs * (1 + 0.05 * beds[0] + 0.02 * beds[1]),
        density * (1 + 0.015 * beds[0] + 0.01 * beds[2]),
        90 + 0 * z,
    )
    inside, ihs = in_reservoir(z), z < TOP + 12
    porosity, clay = np.where(ihs, 0.27, 0.33) + 0.02 * beds[0], np.where(ihs, 0.27, 0.06) + 0.03 * beds[1]
    heat, pressure, steam = (values[:, inside] for values in state) if state else (COLD, 1.0, 0.0)
    rock = steam_rock(heat, pressure, porosity[inside], clay[inside], steam, model=TRUE_ROCK)
    earth = np.repeat(np.array(around)[:, None], len(x), 1)
    for values, reservoir in zip(earth, rock, strict=False):
        values[:, inside] = reservoir
    return earth
