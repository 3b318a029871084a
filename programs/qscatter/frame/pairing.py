"""The parameter of every program that pairs the traces of two files."""

from collections.abc import Sequence
from functools import cached_property

from qscatter.files.rsf.placing_keys import may_have_moved
from qscatter.files.rsf.reader import RsfReader
from qscatter.files.segy.pairing import Located, require_same_places
from qscatter.frame.parameters import flag
from qscatter.frame.program import Program
from qscatter.signal.axes import Axis


def _located(reader: RsfReader) -> Located:
    return Located(reader.name, reader.axes, {} if may_have_moved(reader.records) else reader.keys)


class PairingProgram(Program):
    checkxy: bool = flag("stop if the coordinates of paired traces differ by over half a bin", True)

    @cached_property
    def _paired(self) -> list[Located]:
        return [_located(self.input)] if self.reads else []

    def check_places(self, reader: RsfReader, axes: Sequence[Axis] | None = None) -> None:
        """Refuse a file that lies elsewhere than the input, or than any file that was checked before it.

        `axes` are the line numbers to compare, for files that are matched by those and need not have the same.
        """
        if not self.checkxy:
            return
        file = _located(reader)
        for earlier in self._paired:
            if axes is None:
                require_same_places(earlier, file)
            else:
                require_same_places(earlier._replace(axes=axes), file._replace(axes=axes))
        self._paired.append(file)
