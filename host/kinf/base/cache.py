"""Where kinf keeps compiled kernels, the simulators' drives and their runtime."""

import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path

from platformdirs import user_cache_path


def folder(name: str) -> Path:
    path = Path(os.environ.get("KINF_CACHE") or user_cache_path("kinf")).absolute() / name
    path.mkdir(parents=True, exist_ok=True)
    return path


def cached(key: str, make: Callable[[], bytes]) -> bytes:
    """Return what `make` gave for this key, calling it only if no intact copy is stored."""
    path = folder("build") / hashlib.sha256(key.encode()).hexdigest()
    stored = path.read_bytes() if path.exists() else b""
    if hashlib.sha256(stored[32:]).digest() == stored[:32]:
        return stored[32:]
    content = make()
    with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as partial:
        partial.write(hashlib.sha256(content).digest() + content)
    os.replace(partial.name, path)
    return content
