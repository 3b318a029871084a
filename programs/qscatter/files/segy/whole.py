"""SEG-Y and SU files as whole arrays."""

import math
from collections.abc import Mapping

import numpy as np

from qscatter.errors import QscatterError
from qscatter.files import arguments
from qscatter.files.in_memory import DatasetReader, checked_dataset, new_dataset, require_real_samples
from qscatter.files.rsf.whole import Dataset
from qscatter.files.segy.export import MatchedHeaders, export_traces
from qscatter.files.segy.header_match import header_rows
from qscatter.files.segy.keys import ANGLE_COORDINATES, COLUMN, LENGTH_COORDINATES
from qscatter.files.segy.layout import FORMATS, read_layout
from qscatter.files.segy.overview import Overview, overview_of
from qscatter.files.segy.reader import Overrides
from qscatter.files.segy.survey import Selection, Survey
from qscatter.files.segy.vertical import DEPTH_UNITS, DOMAINS
from qscatter.files.segy.words import LAST_KEY_BYTE, STANDARD_BYTES, StatedWords
from qscatter.files.staging import PathLike, Staging
from qscatter.machine import require_memory
from qscatter.signal.axes import shape_of


class _Default(int):
    """A standard byte that the caller did not name, so that the file may show another."""


_DEFAULT_BYTES = {key: _Default(byte) for key, byte in STANDARD_BYTES.items()}


def read_segy(
    path: PathLike,
    *,
    trace_headers: bool = False,
    grid: bool = False,
    common: PathLike | None = None,
    checkxy: bool = True,
    inlines: tuple[float, float] | None = None,
    crosslines: tuple[float, float] | None = None,
    times: tuple[float, float] | None = None,
    offsetstep: int | None = None,
    iline: int = _DEFAULT_BYTES["iline"],
    xline: int = _DEFAULT_BYTES["xline"],
    offset: int = _DEFAULT_BYTES["offset"],
    cdpx: int = _DEFAULT_BYTES["cdpx"],
    cdpy: int = _DEFAULT_BYTES["cdpy"],
    types: Mapping[str, str] | None = None,
    scalco: int | None = None,
    counit: int | None = None,
    domain: str | None = None,
    depthunit: str | None = None,
    dt: float | None = None,
    delay: float | None = None,
    ns: int | None = None,
    format: int | None = None,
    endian: str | None = None,
    partial: bool = False,
) -> Dataset:
    """Read a SEG-Y or SU file, as `sffromsegy` does: `cube = read_segy("base.sgy", grid=True)`.

    Byte order, sample format and text encoding are detected. Traces that are marked dead, and the nodes of a cube
    that have no trace, are zeros. Header words that are not named are looked for if the standard ones are empty or
    impossible; `scan_segy` shows what is found. In a depth file, `times`, `dt` and `delay` are in its unit of depth.

    Parameters
    ----------
    path : str or Path
        The SEG-Y or SU file.
    trace_headers : bool, default False
        Read the header of each trace in place of its samples: the program's tfile=.
    grid : bool, default False
        Sort the traces into a cube by line numbers, or by CDP where there are none.
    common : str or Path, default None
        Another vintage. Only the lines and times that both have are kept, in a cube.
    checkxy : bool, default True
        Stop if the traces that `common` pairs lie over half a bin apart.
    inlines : (float, float), no unit, default None
        The first and last inline to keep.
    crosslines : (float, float), no unit, default None
        The first and last crossline, or CDP, to keep.
    times : (float, float), s, default None
        The first and last time to keep.
    offsetstep : int, the file's unit of length, default None
        The width of a cube's offset bins, for irregular offsets.
    iline : int, byte counted from 1, default 189
        Where a trace header keeps the inline number.
    xline : int, byte counted from 1, default 193
        Where it keeps the crossline number.
    offset : int, byte counted from 1, default 37
        Where it keeps the offset.
    cdpx : int, byte counted from 1, default 181
        Where it keeps the X coordinate.
    cdpy : int, byte counted from 1, default 185
        Where it keeps the Y coordinate.
    types : dict, default None
        The types of those words, as in {"iline": "int16", "cdpx": "ibm"}: int16, uint16, int32, swapped, ieee, ibm
        or double.
    scalco : int, no unit, default None
        The scalar of the coordinates, overruling byte 71.
    counit : int, no unit, default None
        The code of their unit, overruling byte 89: 1 for lengths.
    domain : "time" or "depth", default None
        What axis 1 measures, overruling the headers.
    depthunit : "m" or "ft", default None
        The unit of depth, overruling the headers. It implies that the file is in depth.
    dt : float, s, default None
        The sample interval, overruling the headers.
    delay : float, s, default None
        The time of the first sample, overruling the headers.
    ns : int, samples, default None
        The length of a trace, overruling the headers.
    format : int, no unit, default None
        The sample format code, overruling the file header: 1 for IBM floats, 5 for IEEE floats, and so on.
    endian : "big" or "little", default None
        The byte order, overruling detection.
    partial : bool, default False
        Read the whole traces of a file whose last one is cut short.

    Returns
    -------
    Dataset
        32-bit floats of shape (trace, time) in file order, or (inline, crossline, [offset,] time) for a cube.
        With `trace_headers`, the 91 integer fields of `sfsegyread` take the place of time. The header has
        `length_unit`, and `trace_order` or, for a cube with coordinates, `map_transform`.
    """
    name = arguments.file_name(path)
    arguments.check_flags(trace_headers=trace_headers, partial=partial, grid=grid, checkxy=checkxy)
    selection = Selection(
        grid=grid,
        check_positions=checkxy,
        common=None if common is None else arguments.file_name(common, "common"),
        inlines=arguments.number_pair("inlines", inlines),
        crosslines=arguments.number_pair("crosslines", crosslines),
        times=arguments.number_pair("times", times),
        offset_step=None if offsetstep is None else arguments.counting_number("offsetstep", offsetstep),
    )
    arguments.check_numbers(dt=dt, delay=delay, scalco=scalco)
    if dt is not None and dt <= 0:
        raise arguments.wrong_argument("dt", "positive", dt)
    key_bytes = {"iline": iline, "xline": xline, "offset": offset, "cdpx": cdpx, "cdpy": cdpy}
    named = {key: byte for key, byte in key_bytes.items() if not isinstance(byte, _Default)}
    arguments.check_choice("counit", counit, (LENGTH_COORDINATES, *ANGLE_COORDINATES))
    arguments.check_choice("domain", domain, DOMAINS)
    arguments.check_choice("depthunit", depthunit, DEPTH_UNITS)
    words = StatedWords(
        bytes={key: arguments.counting_number(key, byte, LAST_KEY_BYTE) for key, byte in named.items()},
        types=arguments.text_mapping("types", types, '{"iline": "int16"}'),
        scalco=scalco,
        counit=counit,
    )
    overrides = Overrides(
        words=words,
        domain=domain,
        depth_unit=depthunit,
        partial=partial,
        interval=None if dt is None else float(dt),
        delay=delay,
        samples=_checked_layout_options(endian, format, ns),
        format=format,
        endian=endian,
    )
    with arguments.file_errors("read", name):
        return _load(Survey(name, selection, overrides), trace_headers)


def _checked_layout_options(endian: str | None, format: int | None, ns: int | None) -> int | None:
    """Check all three, and return `ns` as Python's own integer, which file sizes cannot overflow."""
    arguments.check_choice("endian", endian, ("big", "little"))
    arguments.check_choice("format", format, FORMATS)
    return None if ns is None else arguments.counting_number("ns", ns)


def _load(survey: Survey, trace_headers: bool) -> Dataset:
    dtype: np.dtype
    if trace_headers:
        axes = survey.header_axes
        dtype = np.dtype("i4")
        decode = survey.headers
    else:
        axes = survey.trace_axes
        dtype = np.dtype("f4")
        decode = survey.samples
    size = math.prod(shape_of(axes))
    require_memory(size * dtype.itemsize, f"reading {survey.path}", "keep a part with inlines=, crosslines= or times=")
    rows = np.empty(size, dtype).reshape(-1, axes[0].n)
    for block in survey.blocks():
        rows[block.nodes] = decode(block)
    return new_dataset(rows, axes, survey.keys)


def read_segy_text(
    path: PathLike, *, ns: int | None = None, format: int | None = None, endian: str | None = None
) -> str:
    """Read the text header of a SEG-Y file, as `sffromsegy hfile=` does.

    Parameters
    ----------
    path : str or Path
        The SEG-Y file.
    ns : int, samples, default None
        The length of a trace, overruling the headers.
    format : int, no unit, default None
        The sample format code, overruling the file header.
    endian : "big" or "little", default None
        The byte order, overruling detection.

    Returns
    -------
    str
        Forty lines, which are blank for an SU file.
    """
    name = arguments.file_name(path)
    samples = _checked_layout_options(endian, format, ns)
    with arguments.file_errors("read", name):
        return read_layout(name, endian, format, samples, partial=True).text_lines


def scan_segy(
    path: PathLike, *, every: bool = False, ns: int | None = None, format: int | None = None, endian: str | None = None
) -> Overview:
    """See what a SEG-Y or SU file holds without loading it, as `sfscansegy` does: `print(scan_segy("base.sgy"))`.

    Parameters
    ----------
    path : str or Path
        The SEG-Y or SU file. It may be one that `read_segy` refuses.
    every : bool, default False
        Read every trace header. Otherwise 32768 at most are read, from all along the file.
    ns : int, samples, default None
        The length of a trace, overruling the headers.
    format : int, no unit, default None
        The sample format code, overruling the file header.
    endian : "big" or "little", default None
        The byte order, overruling detection.

    Returns
    -------
    Overview
        It prints as the program's report. `text` is the text header, and `facts` are those of the file and its binary
        header. `ranges` has the least and greatest stored value of each trace header field that varies. `words` has
        (byte, type, least, greatest) for each of iline, xline, cdp, offset, cdpx and cdpy that is not empty.
        `problems` lists what would stop the reading, and `command` is the sffromsegy command to use, if there is one.
    """
    name = arguments.file_name(path)
    arguments.check_flags(every=every)
    overrides = Overrides(samples=_checked_layout_options(endian, format, ns), format=format, endian=endian)
    with arguments.file_errors("read", name):
        return overview_of(name, overrides, every)


def write_segy(
    path: PathLike, dataset: Dataset, *, trace_headers: Dataset | None = None, text: str | None = None
) -> None:
    """Write SEG-Y revision 1 with IEEE floats, as `sftosegy` does. The file appears whole or not at all.

    Parameters
    ----------
    path : str or Path
        The file to write.
    dataset : Dataset or DataArray, any unit
        Traces, with time or depth as axis 1. NaN is written as zero.
    trace_headers : Dataset, default None
        Headers from `read_segy(..., trace_headers=True)`, which are matched to the traces by their axes.
        Without them, line numbers, offsets and coordinates come from the axes.
    text : str, default None
        Up to 38 lines of 76 characters for the text header, which otherwise describes the axes.

    Returns
    -------
    None
    """
    name = arguments.file_name(path)
    arguments.check_texts(text=text)
    dataset = checked_dataset(dataset)
    require_real_samples(dataset.data, "the dataset")
    source = DatasetReader(dataset, "the dataset")
    matched = None if trace_headers is None else _matched_headers(source, trace_headers)
    with arguments.file_errors("write", name), Staging() as staging:
        export_traces(staging.stage(name), source, matched, text)


def _matched_headers(source: DatasetReader, trace_headers: Dataset) -> MatchedHeaders:
    name = "trace_headers"
    headers = checked_dataset(trace_headers, name)
    if headers.axes[0].n != len(COLUMN) or headers.data.dtype.kind not in "iu":
        raise QscatterError(
            f"{name} must hold {len(COLUMN)} integers for each trace, and has {headers.axes[0].n} "
            f"{headers.data.dtype.name} values: read them with read_segy(..., trace_headers=True)"
        )
    table = DatasetReader(headers, name)
    return MatchedHeaders(table, header_rows(source, table, called=name), called=name)
