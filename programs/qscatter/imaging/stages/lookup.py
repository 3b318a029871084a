"""Reading a vector of samples from a trace's bank, without the processor's gather instruction.

The compiler would choose that instruction, which on some processors takes longer than all the rest of the kernel.
Neighbouring image samples mostly read neighbouring places of one level. With AVX-512, that stretch is loaded whole and
shuffled. Otherwise the samples are loaded one by one. Both ways give the same values.
"""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from qscatter.imaging.stages.tile import LANES

_WINDOW = 4 * LANES  # bank samples: what a vector of image samples spans at the default oversampling
_LEAD = 2  # bank samples before the earlier end of a vector, for a traveltime whose minimum lies within it
_ALIGNMENT = 4  # bytes: that of one sample
_READ_DATA_INTO_ALL_CACHES = (0, 3, 1)  # the arguments of llvm.prefetch: access, locality and kind of cache

_INTEGER = ir.IntType(32)
_PLACES = ir.VectorType(_INTEGER, LANES)
_SAMPLES = ir.VectorType(ir.FloatType(), LANES)


def _vector_at(builder: Any, pointer: Any, index: Any, vector: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [index]), vector.as_pointer())


def _one_by_one(builder: Any, bank: Any, places: Any) -> Any:
    samples = _SAMPLES(None)
    for lane in map(_INTEGER, range(LANES)):
        place = builder.load(builder.gep(places, [lane]))
        samples = builder.insert_element(samples, builder.load(builder.gep(bank, [place])), lane)
    return samples


def _from_window(builder: Any, window: Any, offsets: Any) -> Any:
    """One shuffle picks from two vectors, so each half of the window has its own."""
    signature = ir.FunctionType(_SAMPLES, [_SAMPLES, _PLACES, _SAMPLES])
    shuffle = cgutils.get_or_insert_function(builder.module, signature, "llvm.x86.avx512.vpermi2var.ps.512")
    first, second, third, fourth = (
        builder.load(_vector_at(builder, window, _INTEGER(start), _SAMPLES), align=_ALIGNMENT)
        for start in range(0, _WINDOW, LANES)
    )
    early = builder.call(shuffle, [first, offsets, second])
    late = builder.call(shuffle, [third, offsets, fourth])
    return builder.select(builder.icmp_unsigned("<", offsets, _PLACES([_WINDOW // 2] * LANES)), early, late)


def _window_around(builder: Any, places: Any, size: Any) -> tuple[Any, Any, Any]:
    """A window's start, the places within it, and whether it holds them all and lies inside the bank."""
    first = builder.load(places)
    last = builder.load(builder.gep(places, [_INTEGER(LANES - 1)]))
    earliest = builder.select(builder.icmp_signed("<", first, last), first, last)
    start = builder.sub(earliest, _INTEGER(_LEAD))
    starts = builder.insert_element(_PLACES(None), start, _INTEGER(0))
    starts = builder.shuffle_vector(starts, starts, _PLACES(None))
    offsets = builder.sub(builder.load(_vector_at(builder, places, _INTEGER(0), _PLACES), align=_ALIGNMENT), starts)
    outside = builder.icmp_unsigned(">=", offsets, _PLACES([_WINDOW] * LANES))
    holds_all = builder.not_(cgutils.as_bool_bit(builder, builder.bitcast(outside, ir.IntType(LANES))))
    last_start = builder.sub(size, _INTEGER(_WINDOW))
    in_bank = builder.and_(builder.icmp_signed(">=", start, _INTEGER(0)), builder.icmp_signed("<=", start, last_start))
    return start, offsets, builder.and_(holds_all, in_bank)


def _prefetch(builder: Any, pointer: Any) -> None:
    """Ask for data to be brought into the caches. The address need not be valid."""
    signature = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INTEGER, _INTEGER, _INTEGER])
    prefetch = cgutils.get_or_insert_function(builder.module, signature, "llvm.prefetch.p0")
    builder.call(prefetch, [builder.bitcast(pointer, cgutils.voidptr_t), *map(_INTEGER, _READ_DATA_INTO_ALL_CACHES)])


@intrinsic  # type: ignore[untyped-decorator,unused-ignore]
def look_up(typing: Any, samples: Any, places: Any, first: Any, bank: Any, size: Any) -> Any:
    """samples[k] = bank[places[k]] for the LANES values of k from `first` on. `bank` points to `size` floats."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        samples, places, first, bank, size = arguments
        result = _vector_at(builder, samples, first, _SAMPLES)
        places = builder.gep(places, [first])
        # The next trace lies straight after this one in memory, and will be read at about the same places.
        _prefetch(builder, builder.gep(bank, [builder.add(size, builder.load(places))]))
        *_, features = context.codegen().magic_tuple()
        if "+avx512f" not in features.split(","):
            builder.store(_one_by_one(builder, bank, places), result, align=_ALIGNMENT)
            return
        start, offsets, usable = _window_around(builder, places, size)
        with builder.if_else(usable, likely=True) as (shuffled, scattered):
            with shuffled:
                builder.store(_from_window(builder, builder.gep(bank, [start]), offsets), result, align=_ALIGNMENT)
            with scattered:
                builder.store(_one_by_one(builder, bank, places), result, align=_ALIGNMENT)

    return types.void(samples, places, first, bank, types.int32), build


@intrinsic  # type: ignore[untyped-decorator,unused-ignore]
def add_weighted(typing: Any, sums: Any, cell: Any, weights: Any, samples: Any, first: Any) -> Any:
    """sums[cell + k] += weights[first + k] * samples[first + k] for the LANES values of k from zero on.

    Beside `look_up`, the compiler would leave that loop in single values.
    """

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        sums, cell, weights, samples, first = arguments
        target = _vector_at(builder, sums, cell, _SAMPLES)
        weight = builder.load(_vector_at(builder, weights, first, _SAMPLES), align=_ALIGNMENT)
        sample = builder.load(_vector_at(builder, samples, first, _SAMPLES), align=_ALIGNMENT)
        product = builder.fmul(weight, sample, flags=["contract"])
        total = builder.fadd(builder.load(target, align=_ALIGNMENT), product, flags=["contract"])
        builder.store(total, target, align=_ALIGNMENT)

    return types.void(sums, cell, weights, samples, first), build
