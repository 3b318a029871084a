"""What tells one copy of the package from another."""

import hashlib
from functools import cache
from pathlib import Path


@cache
def package_signature() -> str:
    """A digest of the installed source, which is the same wherever the same source is installed."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()
