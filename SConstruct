"""Run the experiments into build/: `scons` runs them all, and `scons NAME` one."""

import os
import sys

from qscatter.flows import End

EXPERIMENTS = ["steam", "gaps", "vsp", "sagd", "channel"]

sys.path.insert(0, Dir("synthetics").abspath)
os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [Dir("synthetics").abspath, os.environ.get("PYTHONPATH")]))
SConsignFile("build/.sconsign")

for name in EXPERIMENTS:
    SConscript(f"synthetics/{name}/SConscript", variant_dir=f"build/{name}", duplicate=False)
    Alias(name, f"build/{name}")
End()
