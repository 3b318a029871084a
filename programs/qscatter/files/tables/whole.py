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
from qscatter.files.tables.placing import PlaceOptions
from qscatter.files.tables.value_columns import ValueOptions
from qscatter.files.tables.values import table_columns, table_on_grid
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
    horizon: str | None = None,
    line: str | None = None,
    place: Sequence[str] = (),
    xyunit: str | None = None,
    encoding: str | None = None,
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
        The name, or the number from 1, of the one column to read. With `like`, it is otherwise the one that
        its name, unit and values show to be the time (or, for depth traces, the depth), or the only one.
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
    horizon : str, default None
        The name of the horizon, where the table holds several: in named rows, in blocks or in a column each.
    line : str, default None
        The name of the 2-D line, where the table holds several.
    place : list of str, default ()
        With `like`, the names or numbers of the columns that place the rows, such as `["x", "y"]`.
    xyunit : str, default None
        With `like`, the unit of the table's X and Y, such as "m", "ft" or "ftUS", where it is in doubt.
    encoding : str, default None
        The code page of the table, such as "cp1251", if it is not Unicode or Western.

    Returns
    -------
    Dataset
        With `like`, one value for each of its traces, and a horizon in the unit of its axis 1. Otherwise the
        numeric columns as (column, row), with their names and units in the header's `curves` and `units`.
    """
    name = arguments.file_name(path)
    names = arguments.text_list("columns", columns)
    arguments.check_texts(unit=unit, horizon=horizon, line=line, xyunit=xyunit, encoding=encoding)
    arguments.check_choice("decimal", decimal, ("point", "comma"))
    arguments.check_numbers(null=null, fill=fill)
    arguments.check_flags(interpolate=interpolate)
    if value is not None and not isinstance(value, str):
        value = str(arguments.counting_number("value", value))
    options = ValueOptions(column=value, unit=unit, null=null, fill=fill, horizon=horizon)
    placing = PlaceOptions(columns=arguments.text_list("place", place), map_unit=xyunit, line=line)
    with arguments.file_errors("read", name):
        table = reader.load_table(name, decimal, names, encoding)
        if like is None:
            return table_columns(table, options, line)
        axes, header = _grid_of(like)
    return table_on_grid(table, axes, header, options, placing, interpolate=interpolate)


def _grid_of(like: Dataset | PathLike) -> tuple[Sequence[Axis], Mapping[str, str]]:
    if isinstance(like, str | os.PathLike):
        with RsfReader(arguments.file_name(like, "like")) as file:
            return file.axes, file.keys
    dataset = checked_dataset(like, "like")
    return dataset.axes, dataset.header


def write_table(path: PathLike, dataset: Dataset) -> None:
    """Write a map, a curve or logs as a table, as `sftotable` does. The file appears whole or not at all.

    CSV has a column for each axis, then X and Y where they are known, then the values. XYZ has X and Y where they
    are known, else the axes. Gaps are empty in CSV and -999.25 in XYZ and LAS. ZMAP+ is a north-up grid in X and Y,
    to which the map of a rotated survey is interpolated.

    Parameters
    ----------
    path : str or Path
        The file to write. Its ending, .csv, .xyz, .zmap, .las or .npy, chooses the format.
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
