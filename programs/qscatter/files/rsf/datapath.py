"""Naming the samples of a new RSF header so that no other result loses its own."""

import itertools
import os
from hashlib import blake2s
from pathlib import Path

from qscatter.files.rsf.binary import HEADER_PATH_KEY, beside_header, own_closing
from qscatter.files.rsf.header import END_OF_HEADER
from qscatter.files.rsf.words import parse_pairs
from qscatter.files.text import decode

_CLOSING_BYTES = 1 << 13  # holds the last `in=` of any header
_HEADER_BYTES = 1 << 20


def _datapath_in(file: Path) -> str:
    """The entry for this host, else the general one, of a .datapath file."""
    entries = {}
    if file.is_file():
        for line in decode(file.read_bytes()).splitlines():
            if path := dict(parse_pairs(line)).get("datapath"):
                first = line.split()[0]
                entries["" if first.startswith("datapath") else first] = path
    return entries.get(os.uname().nodename, entries.get("", ""))


def datapath_prefix(datapath: str | None = None) -> str:
    """The text that goes before the name of a file of samples; empty if samples lie beside their headers."""
    prefix = (
        datapath
        or _datapath_in(Path(".datapath"))
        or os.environ.get("DATAPATH")
        or _datapath_in(Path(os.path.expanduser("~/.datapath")))
    )
    if not prefix or Path(prefix) == Path():
        return ""
    prefix = os.path.expanduser(prefix)
    return os.path.join(prefix, "") if os.path.isdir(prefix) else prefix


def path_tag(path: Path) -> str:
    """A few letters that differ from path to path."""
    return blake2s(os.fsencode(path.resolve()), digest_size=6).hexdigest()


def owner_note(binary: Path) -> Path:
    """The hidden file that says which header a name in a shared folder belongs to."""
    return binary.with_name(f".{binary.name}.owner")


def belongs_to_another(binary: Path, header: Path) -> bool:
    """Whether a name in a shared folder was reserved for another header."""
    note = owner_note(binary)
    return note.is_symlink() and os.readlink(note) != path_tag(header)


def _reserve(binary: Path, header: Path) -> bool:
    """Try to have a name in a shared folder for this header alone, even if others ask at the same moment."""
    note = owner_note(binary)
    if not note.is_symlink():
        if binary.exists():
            return False  # Madagascar wrote it, for a header that could be anywhere.
        try:
            note.symlink_to(path_tag(header))  # A link comes into being whole, and for one process only.
        except OSError:
            return False
    return not belongs_to_another(binary, header)


def _named_by_neighbours(header: Path) -> set[Path]:
    """The samples that the other headers in a folder stand on, such as a result that was renamed to be kept."""
    binaries = set()
    for neighbour in header.parent.glob("*.rsf*"):
        if neighbour == header or neighbour.name.endswith(("@", ".part")) or not neighbour.is_file():
            continue
        try:
            with neighbour.open("rb") as file:
                if neighbour.stat().st_size > _HEADER_BYTES or neighbour.resolve() == header:
                    continue
                closing = file.read().partition(END_OF_HEADER)[0][-_CLOSING_BYTES:]
        except OSError:
            continue
        if os.fsencode(header.name) in closing and (stated := dict(parse_pairs(decode(closing))).get("in")):
            binaries |= {(header.parent / stated).resolve(), beside_header(stated, header.parent)}
    return binaries


def binary_for(header: Path, datapath: str | None = None) -> Path:
    """Where to put the samples of a new header: NAME.rsf@, or NAME.rsf.TAG@ if another header has that name."""
    header = header.resolve()
    prefix = datapath_prefix(datapath)
    plain = Path(f"{prefix}{header.name}@").resolve() if prefix else header.with_name(f"{header.name}@")
    shared = bool(prefix)
    tagged = (plain.with_name(f"{plain.name[:-1]}.{path_tag(header)}{attempt or ''}@") for attempt in itertools.count())
    names = itertools.chain([plain], tagged) if not shared or _reserve(plain, header) else tagged
    return next(name for name in names if not name.exists() or name not in _named_by_neighbours(header))


def _header_text(header: Path) -> str:
    if header.suffix != ".rsf" or not header.is_file():
        return ""
    with header.open("rb") as file:
        return decode(file.read(_HEADER_BYTES).partition(END_OF_HEADER)[0])


def samples_of(header: Path) -> list[Path]:
    """The files that a header on the disk may take its samples from."""
    stated = dict(parse_pairs(_header_text(header))).get("in", "stdin")
    places = dict.fromkeys([header.parent / stated, beside_header(stated, header.parent)])
    return [path for path in places if stated != "stdin" and path.is_file()]


def written_for(header: Path, project: Path) -> list[Path]:
    """The files that were written for this very header, and not for one that it is a copy of.

    They lie beside it under its name, or the header records that it was written here, or they bear the project's tag.
    """
    written_at = own_closing(_header_text(header)).get(HEADER_PATH_KEY)
    own = []
    for binary in samples_of(header):
        named_after = binary.name.startswith(header.name) and binary.parent.samefile(header.parent)
        if named_after or written_at == str(header.resolve()) or path_tag(project) in binary.name:
            own += [binary, owner_note(binary)]
    return own
