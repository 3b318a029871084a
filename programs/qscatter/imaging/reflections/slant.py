"""The kernel of the dip scan."""

import numpy as np

from qscatter.compiled import kernel
from qscatter.signal.axes import Array

f4 = np.float32


@kernel(finite=True)
def add_slant_stacks(
    coherent: Array, total: Array, traces: Array, weights: Array, distances: Array, slopes: Array
) -> None:
    """Add the numerator and denominator (slope, time) of the semblance of a row of traces about distance zero.

    Slopes are in samples / m, and `weights` has one for every sample.
    """
    length = traces.shape[1]
    stack = np.zeros(length, f4)
    energy = np.zeros(length, f4)
    fold = np.zeros(length, f4)
    for index in range(len(slopes)):
        stack[:] = 0
        energy[:] = 0
        fold[:] = 0
        for row in range(len(traces)):
            shift = slopes[index] * distances[row]
            whole = int(np.floor(shift))
            fraction = f4(shift - whole)
            begin = max(0, -whole)
            stop = min(length, length - 1 - whole)
            if begin >= stop:
                continue
            before = traces[row, begin + whole :]
            after = traces[row, begin + whole + 1 :]
            weight = weights[row, begin:]
            stack_part = stack[begin:]
            energy_part = energy[begin:]
            fold_part = fold[begin:]
            for k in range(stop - begin):
                value = before[k] + fraction * (after[k] - before[k])
                stack_part[k] += weight[k] * value
                energy_part[k] += weight[k] * value * value
                fold_part[k] += weight[k]
        for k in range(length):
            coherent[index, k] += stack[k] * stack[k]
            total[index, k] += energy[k] * fold[k]
