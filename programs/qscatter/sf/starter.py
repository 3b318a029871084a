import os
from importlib.resources import files

from qscatter.errors import QscatterError
from qscatter.frame.parameters import REQUIRED, choice, output_file
from qscatter.frame.program import Program


class Starter(Program):
    """Write a short, commented SConstruct for one method. Edit the names and picks at its top, and run scons.

    The script uses Madagascar's rsf.proj where that can be imported, and qscatter.flows otherwise.
    """

    example = "sfstarter method=relspec"

    method: str = choice("the method", ("relspec", "scatter", "vsp", "inversion", "eaa"), REQUIRED)
    script: str = output_file("the file to write, which must not exist", "SConstruct")

    def run(self) -> None:
        if os.path.lexists(self.script):
            raise QscatterError(f"{self.script} exists: move it away, or give another name with script=")
        folder = files("qscatter") / "starters"
        settings, _, flows = (folder / f"{self.method}.txt").read_text("utf-8").partition("# FLOWS\n")
        imports = (folder / "imports.txt").read_text("utf-8")
        self.staging.stage(self.script).write_text(settings + imports + flows, "utf-8")
        self.say(f"wrote {self.script}: edit the lines at its top, then run scons")


main = Starter.main
