"""Run the commands of the manual's walk-through word for word, and keep what they make and print.

The pictures in docs/pictures are those that this leaves in Fig, reduced to 256 colours to keep them small.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from qscatter import read_rsf, write_rsf
from scoring import folder

CHECKOUT = Path(__file__).resolve().parents[2]
PAGE = (CHECKOUT / "docs" / "walk-through.md").read_text()
PAGE_FOLDER = "build/walk-through"  # where the page works
MAKING_THE_DATA = f"survey.py {PAGE_FOLDER}"
MAPS = ("temperature", "coolest", "hottest", "uncalibrated", "truth/temperature", "truth/distance")


def blocks(language):
    return "".join(re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL))


def run(commands, top):
    """Run in a folder that stands for the checkout, and return all that was printed."""
    (top / "synthetics").symlink_to(CHECKOUT / "synthetics")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    shell = subprocess.run(
        ["bash", "-e", "-o", "pipefail", "-c", commands],
        cwd=top,
        env=os.environ | {"PATH": path, "DATAPATH": "./"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
    )
    if shell.returncode:
        sys.exit(f"{shell.stdout}\nA command of the walk-through failed.")
    return shell.stdout


def keep(made):
    for name in MAPS:
        write_rsf(folder() / f"{name.replace('truth/', 'true_')}.rsf", read_rsf(made / f"{name}.rsf"))
    shutil.copy(made / "temperature.zmap", folder())
    (folder() / "Fig").mkdir(exist_ok=True)
    for picture in re.findall(r"\(pictures/(.*?)\)", PAGE):
        shutil.copy(made / picture, folder() / "Fig")


seed = int(sys.argv[2])
commands = blocks("sh")
if seed:
    commands = commands.replace(MAKING_THE_DATA, f"{MAKING_THE_DATA} {seed}")
with TemporaryDirectory() as top:
    (folder() / "printed.txt").write_text(run(commands, Path(top)))
    keep(Path(top) / PAGE_FOLDER)
(folder() / "quoted.txt").write_text(blocks("text"))
