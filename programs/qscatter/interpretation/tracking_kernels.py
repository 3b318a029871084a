"""Following a peak from trace to trace, the best match first. Times are in samples of the rows."""

import heapq

import numpy as np

from qscatter.compiled import kernel
from qscatter.signal.axes import Array

_PILOT_TRACES = 4  # picked traces in a row, which give the waveform and the dip to expect
_MOST_DEAD = 20  # dead traces in a row that are stepped over
_MOST_MISSES = 2  # live traces in a row that may fail to match, and be stepped over
_STEP_PENALTY = 0.05  # of quality, for each trace stepped over, so that a way round is tried first


@kernel()
def _peak_at(row: Array, sample: int) -> float:
    """The vertex of the parabola through a positive local maximum; NaN if the sample is not one."""
    before = float(row[sample - 1])
    at = float(row[sample])
    after = float(row[sample + 1])
    if at <= 0 or at <= before or at < after:
        return np.nan
    return sample + 0.5 * (before - after) / (before - 2 * at + after)


@kernel()
def _add_waveform(row: Array, scale: float, centre: float, taper: Array, total: Array) -> None:
    """Add the tapered stretch of a row around `centre`, interpolated linearly, to `total`."""
    below = int(centre)
    share = centre - below
    first = below - len(taper) // 2
    for k in range(max(0, -first), min(len(taper), len(row) - 1 - first)):
        total[k] += scale * taper[k] * ((1 - share) * row[first + k] + share * row[first + k + 1])


@kernel()
def _similarity(waveform: Array, pilot: Array) -> float:
    """2 a.b / (a.a + b.b): the correlation coefficient, lowered by any difference in strength."""
    product = 0.0
    energy = 0.0
    for k in range(len(pilot)):
        product += waveform[k] * pilot[k]
        energy += waveform[k] ** 2 + pilot[k] ** 2
    return 2 * product / energy


@kernel()
def snap(rows: Array, nodes: Array, guesses: Array, sign: int, doubt: float, reach: float) -> tuple[Array, Array]:
    """The peak (`sign` 1) or trough (-1) that each guess most likely means, and its score; NaN and 0 for none.

    The score is its height times exp(-(distance / doubt)^2 / 2).
    """
    picks = np.full(len(nodes), np.nan)
    scores = np.zeros(len(nodes))
    row = np.empty(rows.shape[1], rows.dtype)
    for seed in range(len(nodes)):
        guess = guesses[seed]
        for sample in range(len(row)):
            row[sample] = sign * rows[nodes[seed], sample]
        for sample in range(max(1, int(guess - reach)), min(len(row) - 1, int(guess + reach) + 2)):
            peak = _peak_at(row, sample)
            score = row[sample] * np.exp(-0.5 * ((peak - guess) / doubt) ** 2)
            if abs(peak - guess) <= reach and score > scores[seed]:
                picks[seed] = peak
                scores[seed] = score
    return picks, scores


@kernel()
def likeness(rows: Array, scales: Array, nodes: Array, picks: Array, taper: Array) -> Array:
    """The similarity of the waveform at each pick to the mean of them all."""
    mean = np.zeros(len(taper))
    for seed in range(len(nodes)):
        _add_waveform(rows[nodes[seed]], scales[nodes[seed]] / len(nodes), picks[seed], taper, mean)
    similarities = np.empty(len(nodes))
    for seed in range(len(nodes)):
        waveform = np.zeros(len(taper))
        _add_waveform(rows[nodes[seed]], scales[nodes[seed]], picks[seed], taper, waveform)
        similarities[seed] = _similarity(waveform, mean)
    return similarities


@kernel()
def _look_back(
    rows: Array, scales: Array, picks: Array, node: int, stride: int, behind: int, step: float, taper: Array
) -> tuple[Array, float]:
    """The mean waveform and the dip of the unbroken run of picks that leads up to `node`."""
    pilot = np.zeros(len(taper))
    _add_waveform(rows[node], scales[node], picks[node], taper, pilot)
    count = 1
    last = node
    while count < min(_PILOT_TRACES, behind + 1) and abs(picks[last - stride] - picks[last]) <= 2 * step:
        last -= stride
        _add_waveform(rows[last], scales[last], picks[last], taper, pilot)
        count += 1
    for k in range(len(pilot)):
        pilot[k] /= count
    return pilot, (picks[node] - picks[last]) / max(count - 1, 1)


@kernel()
def _best_match(
    row: Array, scale: float, expected: float, step: float, weakest: float, pilot: Array, taper: Array
) -> tuple[float, float]:
    """The peak within `step` of the expected time that is most like the pilot, and how like it is."""
    pick = np.nan
    best = -1.0
    for sample in range(max(1, int(expected - step)), min(len(row) - 1, int(expected + step) + 2)):
        peak = _peak_at(row, sample)
        if abs(peak - expected) <= step and scale * row[sample] >= weakest:
            waveform = np.zeros(len(taper))
            _add_waveform(row, scale, peak, taper, waveform)
            similarity = _similarity(waveform, pilot)
            if similarity > best:
                pick = peak
                best = similarity
    return pick, best


@kernel()
def grow(
    rows: Array,
    scales: Array,
    width: int,
    starts: Array,
    picks: Array,
    quality: Array,
    step: float,
    least_quality: float,
    weakest: float,
    taper: Array,
) -> None:
    """Extend `picks` and `quality` from the picked nodes `starts`, over a grid that has `width` nodes to a line.

    The best match on the whole front is always taken next, so a poor area is reached last, from its best side.
    """
    lines = len(rows) // width
    # Each entry is (minus its priority, node, pick, quality).
    front = [(-2.0, node, picks[node], quality[node]) for node in starts]
    heapq.heapify(front)
    settled = np.zeros(len(rows), np.bool_)
    while front:
        _, node, pick, similarity = heapq.heappop(front)
        if settled[node]:
            continue
        settled[node] = True
        picks[node] = pick
        quality[node] = similarity
        line, place = divmod(node, width)
        # Each direction is (stride, nodes ahead, nodes behind).
        for stride, ahead, behind in (
            (1, width - 1 - place, place),
            (-1, place, width - 1 - place),
            (width, lines - 1 - line, line),
            (-width, line, lines - 1 - line),
        ):
            if ahead == 0 or not np.isnan(picks[node + stride]):
                continue
            pilot, dip = _look_back(rows, scales, picks, node, stride, behind, step, taper)
            misses = 0
            for distance in range(1, min(ahead, _MOST_DEAD + 1) + 1):
                target = node + distance * stride
                if misses > _MOST_MISSES or not np.isnan(picks[target]):
                    break
                if scales[target] == 0:
                    continue
                expected = pick + distance * dip
                found, match = _best_match(rows[target], scales[target], expected, step, weakest, pilot, taper)
                # Beyond a trace that failed there may be a fault, so the match must be halfway to perfect.
                needed = (1 + least_quality) / 2 if misses else least_quality
                if match >= needed:
                    heapq.heappush(front, (_STEP_PENALTY * (distance - 1) - match, target, found, match))
                    break
                misses += 1
