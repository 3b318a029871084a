"""The sections of a LAS file, sorted into runs of logs: each a header, which lasio reads, and a block of rows."""

import io
import logging
import re
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from qscatter.errors import QscatterError

_TITLE = re.compile(r"^[ \t]*~(.*)$", re.MULTILINE)
_VERSION_3 = re.compile(r"^\s*VERS\s*\.\s+3", re.IGNORECASE | re.MULTILINE)
_START_LINE = re.compile(r"^\s*STRT", re.IGNORECASE | re.MULTILINE)
_TENTH_INCH = re.compile(r"\.[ \t]*0?\.1[ \t]*in(?:ch)?\b", re.IGNORECASE)  # A space would end the unit.
_LENGTH_WITH_UNIT = re.compile(r"(-?[\d.,]+)\s*(m|mm|f|ft|feet|in)", re.IGNORECASE)  # as in KB. 30.0 M
# Titles of LAS 3.0. A run's number may follow in brackets.
_LOG_DATA = re.compile(r"(?:A|ASC|ASCII|LOG|LOG_DATA|ASCII_LOG_DATA|ASCII_DATA)(\[\d+\])?")
_LOG_DEFINITION = re.compile(r"(?:C|CURVES?|LOG_DEFINITION|CURVE_INFORMATION)(\[\d+\])?")
_LOG_PARAMETERS = re.compile(r"(?:P|PARAMETERS?|LOG_PARAMETERS?|PARAMETER_INFORMATION)(\[\d+\])?")
_NOT_LOGS = re.compile("CORE|TOPS|TEST|PERF|INCL|DRILL|.*(PARAMETER|DEFINITION)")
_DELIMITERS = {"COMMA": ",", "TAB": "\t"}


class _Section(NamedTuple):
    name: str  # the first word of the title, in capitals
    association: str  # the section that the title names after a bar
    body: str
    start: int  # of the body, in the file's text


class Item(NamedTuple):
    """A line of the header: MNEMONIC.UNIT value : description."""

    mnemonic: str
    unit: str = ""
    value: str = ""
    description: str = ""

    @property
    def number(self) -> float:
        try:
            return float(self.value.replace(",", "."))
        except ValueError:
            return np.nan


@dataclass(frozen=True)
class Run:
    curves: list[Item]
    items: list[Item]  # of the version, the well and the parameters
    comments: list[str]  # with the lines of ~Other
    rows: str
    first_line: int  # of the rows, in the file
    delimiter: str | None = None  # the one that LAS 3.0 declares

    def item(self, mnemonic: str) -> Item:
        """The first line with this mnemonic; a blank one if there is none."""
        return next((item for item in self.items if item.mnemonic == mnemonic), Item(mnemonic))


def _sections(text: str) -> list[_Section]:
    titles = list(_TITLE.finditer(text))
    ends = [*(title.start() for title in titles[1:]), len(text)]
    sections = []
    for title, end in zip(titles, ends, strict=False):
        name, _, association = re.sub(r"\s+(?=\[)", "", title[1].upper()).partition("|")
        first_word = next(iter(name.split()), "")
        sections.append(_Section(first_word, association.strip(), text[title.end() : end], title.end()))
    return sections


def _items(section: Any) -> list[Item]:
    items = []
    for line in section:
        item = Item(line.original_mnemonic.strip(), line.unit.strip(), str(line.value).strip(), str(line.descr))
        length = _LENGTH_WITH_UNIT.fullmatch(item.value)
        if length and not item.unit and item.mnemonic != "WELL":
            item = item._replace(value=length[1], unit=length[2])
        items.append(item)
    return items


def _run(header_text: str, rows: str, first_line: int, source: str) -> Run:
    import lasio

    logging.getLogger("lasio").setLevel(logging.CRITICAL)
    # lasio knows a section only by a capital letter at the start of a line.
    text = _TITLE.sub(lambda title: "~" + title[1][:1].upper() + title[1][1:], header_text)
    text = _TENTH_INCH.sub(".0.1in", text)
    try:
        header = lasio.read(io.StringIO(text), ignore_data=True, ignore_header_errors=True, mnemonic_case="upper")
    except Exception as error:
        raise QscatterError(f"the header of {source} cannot be read as LAS: {error}") from error
    if len(header.curves) < 2:
        raise QscatterError(f"{source} lists no curves besides depth in its ~Curve section")
    items = [*_items(header.version), *_items(header.well), *_items(header.params)]
    if not _START_LINE.search(text):  # lasio makes up a STRT in metres for a file that has none.
        items = [item for item in items if item.mnemonic != "STRT"]
    comments = [line for line in text.split("\n") if line.lstrip().startswith("#")]
    return Run(_items(header.curves), items, [*comments, *header.other.split("\n")], rows, first_line)


def _definition(data: _Section, sections: list[_Section], source: str) -> _Section:
    """The curves of a LAS 3.0 block of rows: those that its title names, or else the last that come before it."""
    if data.association:
        fitting = [section for section in sections if section.name == data.association.split()[0]]
    else:
        fitting = [section for section in sections if _LOG_DEFINITION.fullmatch(section.name)]
        number = data.name.partition("[")[2]
        fitting = [section for section in fitting if section.name.partition("[")[2] == number] or fitting
    earlier = [section for section in fitting if section.start < data.start]
    if not fitting:
        raise QscatterError(f"{source} is LAS 3.0, and lacks the ~{data.association or 'Log_Definition'} of its logs")
    return (earlier or fitting)[-1]


def _version_3_run(text: str, data: _Section, sections: list[_Section], source: str) -> Run:
    """The header is put together as one of LAS 2.0, without the cores, tops, tests and the like."""
    version = "".join(section.body for section in sections if section.name.startswith("V"))
    well = "".join(section.body for section in sections if section.name.partition("_")[0] in ("W", "WELL"))
    parameters = "".join(section.body for section in sections if _LOG_PARAMETERS.fullmatch(section.name))
    other = "".join(section.body for section in sections if section.name in ("O", "OTHER"))
    # A format such as {A:0} holds a colon, which would be taken for the start of the description.
    curves = re.sub(r"\{[^}\n]*\}", lambda form: form[0].replace(":", ";"), _definition(data, sections, source).body)
    version = _VERSION_3.sub("VERS. 2", version)
    header = f"~V{version}\n~W{well}\n~P{parameters}\n~C{curves}\n~O{other}"
    run = _run(header, data.body, text.count("\n", 0, data.start) + 1, source)
    return replace(run, delimiter=_DELIMITERS.get(run.item("DLM").value.upper()))


def log_runs(text: str, source: str) -> list[Run]:
    """Every run of logs in the file. Only LAS 3.0 can hold more than one."""
    sections = _sections(text)
    if _VERSION_3.search(text) or any(section.name.startswith("LOG_DATA") for section in sections):
        blocks = [section for section in sections if _LOG_DATA.fullmatch(section.name)]
        if not blocks:  # Logs taken while drilling come in sections named after the phases of the well.
            blocks = [section for section in sections if section.association and not _NOT_LOGS.match(section.name)]
        if not blocks:
            found = ", ".join(f"~{section.name}" for section in sections)
            raise QscatterError(f"{source} is LAS 3.0 with no logs (~Log_Data or ~Ascii); it has {found}")
        return [_version_3_run(text, block, sections, source) for block in blocks]

    blocks = [section for section in sections if section.name.startswith("A")]
    if not blocks:
        raise QscatterError(f"{source} has no ~A section of data: it is truncated, or is not a LAS file")
    if len(blocks) > 1:
        raise QscatterError(f"{source} holds more than one section of data: save each run as its own file")
    data = blocks[0]
    header = text[: text.rfind("~", 0, data.start)]
    return [_run(header, data.body, text.count("\n", 0, data.start) + 1, source)]
