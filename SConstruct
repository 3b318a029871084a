"""Run the experiments into build/: `scons` runs them all and writes the report, and `scons NAME` runs one."""

import atexit
import os
import sys

from qscatter.flows import End, Flow

EXPERIMENTS = ["pad", "steam", "gaps", "vsp", "sagd", "channel", "field", "land"]

sys.path.insert(0, Dir("synthetics").abspath)
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [Dir("synthetics").abspath, os.environ.get("PYTHONPATH")]))
SConsignFile("build/.sconsign")

for name in EXPERIMENTS:
    SConscript(f"synthetics/{name}/SConscript", variant_dir=f"build/{name}", duplicate=False)
    Alias(name, f"build/{name}")

reported = sys.modules["scripts"].REPORTED
files = " ".join(",".join(node.path for node in group) for group in reported)
command = f'report {files} html=$TARGET title="qscatter: every method against known answers"'
(page,) = Flow("build/report.html", reported, command, stdin=0, stdout=-1)
Alias("report", page)
End()


@atexit.register
def name_the_report():
    wanted = not COMMAND_LINE_TARGETS or "report" in COMMAND_LINE_TARGETS
    if wanted and os.path.exists(page.abspath) and not GetBuildFailures():
        print(f"The report is {page.abspath}")
