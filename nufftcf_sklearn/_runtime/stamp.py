"""A fingerprint of the package's source, whether that lies in a folder or in a zip file."""

import hashlib
from collections.abc import Iterator
from importlib import resources
from importlib.resources.abc import Traversable


def _sources(folder: Traversable) -> Iterator[bytes]:
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        # Only what Python could import counts, and so no lock file or backup of an editor.
        if entry.name.isidentifier() and entry.name != "__pycache__" and entry.is_dir():
            yield from _sources(entry)
        elif entry.name.endswith(".py") and entry.name.removesuffix(".py").isidentifier() and entry.is_file():
            yield entry.read_bytes()


PACKAGE_STAMP = hashlib.sha256(b"".join(_sources(resources.files("nufftcf_sklearn")))).hexdigest()[:12]
