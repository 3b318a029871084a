"""LAS files as whole arrays."""

from collections.abc import Callable, Mapping

import numpy as np

from qscatter.errors import warn
from qscatter.files import arguments
from qscatter.files.in_memory import checked_dataset, new_dataset
from qscatter.files.las import reader
from qscatter.files.las.options import DEPTH_UNITS, DIRECTIONS, LasOptions
from qscatter.files.las.runs import WellLogs
from qscatter.files.rsf.curves import curve_keys
from qscatter.files.rsf.whole import Dataset
from qscatter.files.staging import PathLike, Staging
from qscatter.files.tables.export import export_table
from qscatter.rocks.log_curves import Curve, standardise, without_non_readings
from qscatter.signal.axes import Axis


def read_las(
    path: PathLike,
    *,
    use: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    depthunit: str | None = None,
    null: float | None = None,
    fill: float | None = None,
    index: str | None = None,
    positive: str | None = None,
    kb: float | None = None,
    logrun: int | None = None,
    raw: bool = False,
) -> Dataset:
    """Read a LAS 1.2, 2.0 or 3.0 file, as `sffromlas` does.

    The usual logs are found by their mnemonics and become GR, RHOB (kg/m3), NPHI and DPHI (fractions), DT and DTS
    (us/m), RT, VP and VS. Other curves keep their names and units, as does one whose values contradict its unit.
    Padding and impossible values in the usual logs become gaps, and are counted in a warning.

    Parameters
    ----------
    path : str or Path
        The LAS file.
    use : dict of str, default None
        Which curve serves as a kind of log, as in `{"DT": "DTCO", "RT": "ILD"}`.
    units : dict of str, default None
        Units that overrule the file's, as in `{"DT": "us/m", "NPHI": "%"}`.
    depthunit : "m", "ft" or "0.1in", default None
        The unit of the file's depths, overruling what it says.
    null : float, as the file writes it, default None
        A value that marks gaps, besides the declared one and the usual ones.
    fill : float, each curve's unit, default None
        A value for gaps, in place of NaN.
    index : str, default None
        The curve that holds depth, in place of the first.
    positive : "down" or "up", default None
        The direction in which the index grows, overruling the evidence.
    kb : float, m, default None
        The elevation of the rig's floor. The index is then from sea level, and becomes depth below the rig.
    logrun : int, counted from 1, default None
        Which run of a LAS 3.0 file to read, in place of all of them spliced.
    raw : bool, default False
        Whether to keep impossible values. The header then says so, and the methods that take these logs keep them too.

    Returns
    -------
    Dataset
        32-bit floats of shape (curve, depth), with depth in m, downwards. The header lists the `curves`, their
        `units` and their `mnemonics` in the file, with commas between them, and names the `well`.
    """
    name = arguments.file_name(path)
    chosen = arguments.text_mapping("use", use, '{"DT": "DTCO"}')
    overruled = arguments.text_mapping("units", units, '{"DT": "us/m"}')
    arguments.check_choice("depthunit", depthunit, DEPTH_UNITS)
    arguments.check_choice("positive", positive, DIRECTIONS)
    arguments.check_numbers(null=null, fill=fill, kb=kb)
    arguments.check_texts(index=index)
    arguments.check_flags(raw=raw)
    if logrun is not None:
        logrun = arguments.counting_number("logrun", logrun)
    options = LasOptions(index=index, depthunit=depthunit, positive=positive, kb=kb, logrun=logrun, null=null, raw=raw)
    with arguments.file_errors("read", name):
        well = reader.load_las(name, options)
    return standard_logs(well, use=chosen, units=overruled, fill=fill, raw=raw)


def standard_curves(well: WellLogs, chosen: Mapping[str, str], overruled: Mapping[str, str]) -> list[Curve]:
    return standardise(
        well.names,
        well.units,
        well.values,
        chosen,
        overruled,
        source=well.source,
        descriptions=well.descriptions,
        remarks=well.remarks,
    )


def standard_logs(
    well: WellLogs,
    *,
    use: Mapping[str, str],
    units: Mapping[str, str],
    fill: float | None,
    raw: bool,
    say: Callable[[str], None] | None = None,
) -> Dataset:
    """A well's curves under the package's names and units. `say` is told which curves were renamed."""
    chosen = {kind.upper(): curve.upper() for kind, curve in use.items()}
    overruled = {curve.upper(): unit for curve, unit in units.items()}
    curves = standard_curves(well, chosen, overruled)
    if not raw:
        curves = without_non_readings(curves)

    empty = [curve.name for curve in curves if not np.isfinite(curve.values).any()]
    if empty:
        warn(f"these curves hold nothing but nulls: {', '.join(empty)}")
    renamed = [curve for curve in curves if curve.settled and curve.name != curve.mnemonic]
    if renamed and say:
        say("took " + ", ".join(f"{curve.name} from {curve.mnemonic}" for curve in renamed))

    header = curve_keys([curve.name for curve in curves], [curve.unit for curve in curves])
    header["mnemonics"] = curve_keys([curve.mnemonic for curve in curves], [])["curves"]
    header["well"] = well.well
    if well.bit_size:
        header["bitsize"] = f"{well.bit_size:g}"
    if raw:
        header["raw"] = "y"
    values = np.array([curve.values for curve in curves], np.float32)
    if fill is not None:
        values[np.isnan(values)] = fill
    return new_dataset(values, [well.depth, Axis(len(curves), label="Curve")], header)


def write_las(path: PathLike, dataset: Dataset, *, well: str | None = None) -> None:
    """Write curves against depth as LAS 2.0, as `sftotable` does. The file appears whole or not at all.

    Parameters
    ----------
    path : str or Path
        The file to write, whatever its ending.
    dataset : Dataset or DataArray, any unit
        One curve, or the `curves` that its header lists, along an axis in a unit of length. NaN becomes -999.25.
    well : str, default None
        The name of the well, in place of the header's `well`.

    Returns
    -------
    None
    """
    name = arguments.file_name(path)
    arguments.check_texts(well=well)
    logs = checked_dataset(dataset)
    if well is not None:
        logs = logs._replace(header={**logs.header, "well": well})
    with arguments.file_errors("write", name), Staging() as staging:
        export_table(staging.stage(name), ".las", logs, "the dataset")
