"""The frame that every program runs in: parameters, files, progress and one-line failure."""

import atexit
import gc
import inspect
import io
import logging
import os
import shlex
import signal
import sys
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from qscatter import __version__
from qscatter.errors import NOTES, QscatterError, QscatterWarning
from qscatter.files.rsf.binary import stream_path
from qscatter.files.rsf.reader import RsfReader
from qscatter.files.rsf.writer import ReaderLeft, RsfWriter, header_alone, header_text
from qscatter.files.staging import Staging
from qscatter.frame.manual import Declaration, terminal_manual
from qscatter.frame.parameters import Parameter, convert_values, gather_words, integer, is_dry_run, text
from qscatter.signal.axes import Axis

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Item = TypeVar("Item")
_QUANTITY_KEYS = ("unit", "curves", "units", "signed", "classes", "logarithmic")


class _DryRunDone(Exception):
    """The header of standard output is written, which is all that --dryrun=y asks for."""


class _NotesOnce(logging.Handler):
    """Says each note once, however often its file is read."""

    def __init__(self, say: Callable[[str], None]) -> None:
        super().__init__()
        self._say = say
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if message not in self._said:
            self._said.add(message)
            self._say(message)


def _stop(number: int, frame: object) -> None:
    raise KeyboardInterrupt(number)


class Program:
    """A subclass declares parameters as class attributes, which hold the parsed values on an instance."""

    reads: ClassVar[str] = ""  # what standard input holds
    writes: ClassVar[str] = ""  # what standard output holds
    takes: ClassVar[str] = ""  # what bare arguments stand for
    example: ClassVar[str]

    threads: int | None = integer("threads to use; by default OMP_NUM_THREADS, else every core", least=1)
    datapath: str | None = text("folder for the samples of RSF outputs")
    out: str | None = text("file for the samples of standard output, or stdout to pack them after the header")

    def __init__(self, words: Sequence[str], staging: Staging) -> None:
        declared = self.parameters()
        given, self.arguments = gather_words(declared, words)
        if self.arguments and not self.takes:
            raise QscatterError(f"{self.arguments[0]!r} is not key=value; RSF input comes as < file; see --help")
        values = convert_values(declared, given)
        vars(self).update(values)
        self.staging = staging
        self._dry_run = is_dry_run(words)
        self.given = {key for key, value in given.items() if value}
        stated = [f"{key}={value}" for key, value in given.items() if key not in ("out", "datapath", "threads")]
        self._command = shlex.join([self.name(), *self.arguments, *stated])
        self._protect_inputs()
        self._check_outputs()

    def _named_files(self, role: str) -> Iterator[tuple[str, str]]:
        """Each parameter of this role, with each file that it names."""
        for name, parameter in self.parameters().items():
            if parameter.role == role:
                yield from ((name, path) for path in parameter.files(vars(self)[name]))

    def _protect_inputs(self) -> None:
        if self.reads:
            self.staging.protect(0)
        for name, path in self._named_files("input"):
            if not os.path.exists(path):
                may_be_number = self.parameters()[name].kind.startswith("number")
                cause = "neither a number nor a file" if may_be_number else "no such file"
                raise QscatterError(f"{name}={path}: {cause}")
            self.staging.protect(path)

    def _check_outputs(self) -> None:
        for _, path in self._named_files("output"):
            self.staging.check_writable(path)
        if self.writes:
            if sys.stdout.isatty():
                raise QscatterError("the output is an RSF file: send it on with > out.rsf or a pipe")
            if destination := stream_path(sys.stdout.buffer):
                self.staging.claim(destination)

    def run(self) -> None:
        raise NotImplementedError

    @classmethod
    def name(cls) -> str:
        return "sf" + cls.__module__.rpartition(".")[2]

    @classmethod
    def parameters(cls) -> dict[str, Parameter]:
        """Every declaration, in order, with those that all programs share at the end."""
        owners = [*(owner for owner in reversed(cls.__mro__) if owner is not Program), Program]
        return {name: value for owner in owners for name, value in vars(owner).items() if isinstance(value, Parameter)}

    @classmethod
    def declaration(cls) -> Declaration:
        return Declaration(
            name=cls.name(),
            purpose=inspect.getdoc(cls) or "",
            reads=cls.reads,
            writes=cls.writes,
            takes=cls.takes,
            example=cls.example,
            parameters=cls.parameters(),
        )

    @cached_property
    def input(self) -> RsfReader:
        """Standard input."""
        if sys.stdin.isatty():
            raise QscatterError(f"no input: give {self.reads} with < in.rsf or a pipe")
        return self._guarded(RsfReader(io.BufferedReader(io.FileIO(0, closefd=False)), "the input"))

    def open(self, path: str) -> RsfReader:
        self.staging.protect(path)
        return self._guarded(RsfReader(path))

    def _guarded(self, reader: RsfReader) -> RsfReader:
        if reader.binary:
            self.staging.protect(reader.binary)
        return reader

    def create(
        self, path: str | None, axes: Sequence[Axis], dtype: DTypeLike = np.float32, **keys: object
    ) -> RsfWriter:
        """Start an RSF output that carries the input's history. No path means standard output.

        Start standard output before any long work: under sfomp's --dryrun=y the program ends there.
        """
        axes = axes or [Axis(1)]
        history = self.input.text if self.reads else ""
        if history and "label" in keys:
            # The samples are a new quantity: keys that described the old one no longer hold.
            outdated = {key: "" for key in _QUANTITY_KEYS if self.input.keys.get(key)}
            keys = outdated | keys
        header = header_text(axes, dtype, keys, history, self._command)
        if path is not None:
            return RsfWriter(path, header, axes, dtype, self.staging, None, self.datapath)
        stream = io.BufferedWriter(io.FileIO(1, "w", closefd=False))
        if self._dry_run:
            with stream:
                stream.write(header_alone(header))
            raise _DryRunDone
        return RsfWriter(stream, header, axes, dtype, self.staging, self.out, self.datapath)

    def save(self, path: str | None, data: ArrayLike, axes: Sequence[Axis], **keys: object) -> None:
        """Write an optional output, if the user named one."""
        if path is not None:
            self.create(path, axes, np.float32, **keys).write(data)

    def draw(self, path: str, figure: "Figure") -> None:
        from qscatter.figures.canvas import figure_format, save_figure

        save_figure(figure, self.staging.stage(path), figure_format(path))

    def progress(self, items: Iterable[Item], total: int) -> Iterator[Item]:
        """Show a bar on a terminal once the work has taken a second."""
        if not sys.stderr.isatty():
            return iter(items)
        from tqdm import tqdm

        return iter(tqdm(items, self.name(), total, leave=False, delay=1.0))

    def follow(self, done: Iterable[int], total: int) -> None:
        """Run work that yields how much of `total` it has done, under a bar."""
        if not sys.stderr.isatty():
            deque(done, 0)
            return
        from tqdm import tqdm

        with tqdm(None, self.name(), total, leave=False, delay=1.0) as bar:
            for count in done:
                bar.update(count - bar.n)

    @classmethod
    def say(cls, message: object) -> None:
        print(f"{cls.name()}: {' '.join(str(message).split())}", file=sys.stderr)

    @classmethod
    def main(cls) -> int:
        words = sys.argv[1:]
        if "--version" in words:
            print(f"{cls.name()} (qscatter) {__version__}")
            return 0
        if "--help" in words or "-h" in words or (not words and sys.stdin.isatty()):
            print(terminal_manual(cls.declaration()), end="")
            return 0
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(errors="backslashreplace")
        atexit.register(gc.freeze)  # Collecting the libraries' objects on the way out would take a tenth of a second.
        signal.signal(signal.SIGTERM, _stop)
        warnings.simplefilter("ignore")
        warnings.simplefilter("default", QscatterWarning)
        warnings.showwarning = lambda message, *details, **more: cls.say(f"warning: {message}")
        NOTES.handlers = [_NotesOnce(cls.say)]
        NOTES.propagate = False
        try:
            with Staging() as staging:
                cls(words, staging).run()
                sys.stdout.flush()
        except _DryRunDone:
            pass
        except (ReaderLeft, BrokenPipeError):
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        except KeyboardInterrupt as stop:
            cls.say("interrupted; no result was written")
            return 128 + int(stop.args[0] if stop.args else signal.SIGINT)
        except Exception as error:
            if os.environ.get("QSCATTER_TRACEBACK"):
                raise
            cls.say(_cause(error))
            os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
            return 1
        return 0


def _cause(error: Exception) -> str:
    if isinstance(error, QscatterError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename or 'reading or writing failed'}: {error.strerror or error}"
    if isinstance(error, MemoryError):
        return "out of memory: work on a smaller part of the data"
    return f"unexpected {type(error).__name__}: {error}; set QSCATTER_TRACEBACK=1 and report it"
