"""Text tables as whole arrays."""

import os
from collections.abc import Mapping, Sequence

from qscatter.files import arguments
from qscatter.files.in_memory import checked_dataset
from qscatter.files.rsf.reader import RsfReader
from qscatter.files.rsf.whole import Dataset
from qscatter.files.staging import PathLike, Staging
from qscatter.files.tables import reader
from qscatter.files.tables.export import export_table, table_ending
from qscatter.files.tables.values import ValueOptions, table_columns, table_on_grid
from qscatter.signal.axes import Axis


def read_table(
    path: PathLike,
    *,
    like: Dataset | PathLike | None = None,
    columns: Sequence[str] = (),
    value: str | int | None = None,
    unit: str | None = None,
    decimal: str | None = None,
    null: float | None = None,
    interpolate: bool = False,
    fill: float | None = None,
) -> Dataset:
    """Read a horizon, picks or geometry from a text table, as `sffromtable` does.

    Separators, decimal commas, titles, comments and nulls are detected: `top = read_table("top.dat", like=cube)`.

    Parameters
    ----------
    path : str or Path
        The text table.
    like : Dataset or DataArray, or the path of an RSF file, default None
        Traces or a map on whose grid the rows land, by their line numbers or by X and Y.
    columns : list of str, default ()
        Names for the columns in order, such as `["inline", "crossline", "z"]`, overruling the table's.
    value : str or int, no unit, default None
        The name, or the number from 1, of the one column to read. With `like`, it is otherwise the column named
        as a time or depth, else the first after the positions.
    unit : str, default None
        The unit of the values in the table, such as "ms". With `like`, times that state none are taken as the
        one of s and ms that lies on the traces.
    decimal : "point" or "comma", default None
        The decimal mark, where the table leaves it in doubt.
    null : float, as the table writes it, default None
        A value that marks gaps, besides the usual ones.
    interpolate : bool, default False
        With `like`, fill the nodes between rows by linear interpolation.
    fill : float, the result's unit, default None
        A value for gaps, in place of NaN.

    Returns
    -------
    Dataset
        With `like`, one value for each of its traces, and times in the unit of its time axis. Otherwise the
        numeric columns as (column, row), with their names and units in the header's `curves` and `units`.
    """
    name = arguments.file_name(path)
    names = arguments.text_list("columns", columns)
    arguments.check_texts(unit=unit)
    arguments.check_choice("decimal", decimal, ("point", "comma"))
    arguments.check_numbers(null=null, fill=fill)
    arguments.check_flags(interpolate=interpolate)
    if value is not None and not isinstance(value, str):
        value = str(arguments.counting_number("value", value))
    options = ValueOptions(column=value, unit=unit, null=null, fill=fill)
    with arguments.file_errors("read", name):
        table = reader.load_table(name, decimal, names)
        if like is None:
            return table_columns(table, options)
        axes, header = _grid_of(like)
    return table_on_grid(table, axes, header, options, interpolate=interpolate)


def _grid_of(like: Dataset | PathLike) -> tuple[Sequence[Axis], Mapping[str, str]]:
    if isinstance(like, str | os.PathLike):
        with RsfReader(arguments.file_name(like, "like")) as file:
            return file.axes, file.keys
    dataset = checked_dataset(like, "like")
    return dataset.axes, dataset.header


def write_table(path: PathLike, dataset: Dataset) -> None:
    """Write a map, a curve or logs as a table, as `sftotable` does. The file appears whole or not at all.

    CSV has a column for each axis, then X and Y where they are known, then the values. XYZ has X and Y where they
    are known, else the axes. Gaps are empty in CSV and -999.25 in XYZ and LAS.

    Parameters
    ----------
    path : str or Path
        The file to write. Its ending, .csv, .xyz, .las or .npy, chooses the format.
    dataset : Dataset or DataArray, any unit
        The values. Each of the `curves` that its header lists gets a column.

    Returns
    -------
    None
    """
    name = arguments.file_name(path)
    ending = table_ending(name, called=name)
    dataset = checked_dataset(dataset)
    with arguments.file_errors("write", name), Staging() as staging:
        export_table(staging.stage(name), ending, dataset, "the dataset")
