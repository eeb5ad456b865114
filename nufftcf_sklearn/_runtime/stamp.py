"""A fingerprint of the package's source."""

import hashlib
from pathlib import Path

_SOURCES = sorted(Path(__file__).parents[1].rglob("*.py"))
PACKAGE_STAMP = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:12]
