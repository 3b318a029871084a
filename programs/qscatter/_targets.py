"""What an SCons target depends on, what goes when it is cleaned, and how a figure is viewed."""

import os
import shutil
import subprocess
from collections import defaultdict
from pathlib import Path
from typing import Any

from qscatter._commands import named_inputs
from qscatter.files.rsf.datapath import samples_of, written_for
from qscatter.signature import package_signature

_VIEWERS = ("xdg-open", "open", "display", "eog", "feh")
# Targets whose flow names a file that is not there yet. A later flow of the script may make it.
_waiting: defaultdict[Any, list[Any]] = defaultdict(list)
# Targets that depend on the samples of a header that no flow has made so far, with those samples.
_taken_for_users: defaultdict[Any, list[tuple[Any, list[str]]]] = defaultdict(list)


def depend_on_samples(env: Any, targets: Any, header: Any) -> None:
    """The samples of a user's own RSF file can change while its header stays the same."""
    if not header.has_builder():
        binaries = [str(binary) for binary in samples_of(Path(header.abspath))]
        env.Depends(targets, binaries)
        _taken_for_users[header].append((targets, binaries))


def add_dependencies(env: Any, targets: Any, flow: str) -> None:
    """Make SCons targets depend on the package and on the files that their flow names."""
    env.Depends(targets, env.Value(package_signature()))
    for file in named_inputs(flow):
        node = env.File(os.path.abspath(file))
        if node in targets:
            continue
        if os.path.exists(file) or node.has_builder():
            env.Depends(targets, node)
            depend_on_samples(env, targets, node)
        else:
            _waiting[node].append(targets)


def announce(env: Any, targets: Any) -> None:
    """Make the earlier flows that name these targets wait for them."""
    for node in targets:
        for earlier in _waiting.pop(node, []):
            env.Depends(earlier, node)
        # These samples were not there on the first run, so to count them would cause a rebuild on the second.
        for earlier, binaries in _taken_for_users.pop(node, []):
            env.Ignore(earlier, binaries)


def clean_samples(env: Any, targets: Any) -> None:
    """Have `scons -c` remove the samples that these targets wrote, and no others."""
    if not env.GetOption("clean"):
        return  # SCons would take the files for inputs of their folder, which a rebuild may rename.
    project = Path(env.Dir("#").abspath)
    for node in targets:
        env.Clean(targets, [str(path) for path in written_for(Path(node.abspath), project)])


def _show(target: Any, source: Any, env: Any) -> int:
    viewer = next(filter(None, map(shutil.which, _VIEWERS)), None)
    for picture in source:  # Scripts in different folders may give their pictures one name.
        if viewer is None or subprocess.call([viewer, picture.abspath]):
            print(f"No picture viewer could show {picture.abspath}: open it yourself.")
    return 0


def view_target(env: Any, name: str, picture: Any) -> Any:
    """The target NAME.view, which shows a picture. As an alias, it is not built along with the picture's folder."""
    return env.AlwaysBuild(env.Alias(f"{name}.view", picture, env.Action(_show, "Viewing $SOURCES")))
