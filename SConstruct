"""Run the experiments into build/: `scons` runs them all and writes the report, and `scons NAME` runs one."""

import atexit
import os
import sys

from qscatter.captions import Captions
from qscatter.flows import End, Flow

# SCons starts work in this order. A quick experiment gives the first figures. The long ones follow, so that only short
# ones are left to share the cores at the end.
EXPERIMENTS = ["steam", "tour", "pad", "gaps", "land", "field", "sagd", "channel", "vsp"]
FIRST_FIGURE = "build/steam/Fig/0_model.png"

sys.path.insert(0, Dir("synthetics").abspath)
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [Dir("synthetics").abspath, os.environ.get("PYTHONPATH")]))
SConsignFile("build/.sconsign")

for name in EXPERIMENTS:
    SConscript(f"synthetics/{name}/SConscript", variant_dir=f"build/{name}", duplicate=False)
    Alias(name, f"build/{name}")

scripts = sys.modules["scripts"]
files = " ".join(scripts.argument(group) for group in scripts.REPORTED)
(captions,) = Captions("build/captions.csv", scripts.CAPTIONS)
command = f'report {files} captions={captions.path} html=$TARGET title="qscatter: every method against known answers"'
(page,) = Flow("build/report.html", scripts.REPORTED, command, stdin=0, stdout=-1)
Alias("report", page)
End()


def name_the_first_figure(target, source, env):
    print(f"\nA first figure is ready: {target[0].abspath}\nThe others will appear in build/NAME/Fig.\n", flush=True)


AddPostAction(FIRST_FIGURE, Action(name_the_first_figure, cmdstr=None))


@atexit.register
def name_the_report():
    wanted = not COMMAND_LINE_TARGETS or "report" in COMMAND_LINE_TARGETS
    if wanted and os.path.exists(page.abspath) and not GetBuildFailures():
        print(f"The report is {page.abspath}")
