"""Steps that run once for each state of their inputs, however many callers come at once."""

from __future__ import annotations

import fcntl
import hashlib
import shutil
import subprocess
import sys
import sysconfig
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
PYTHON_VERSION = f"{sys.version_info.major}.{sys.version_info.minor}"


def fail(message: str) -> SystemExit:
    return SystemExit(f"scripts/env: {message}")


def fingerprint(files: Iterable[Path], *others: object) -> str:
    digest = hashlib.sha256(repr(others).encode())
    for file in sorted(files):
        digest.update(str(file.relative_to(CHECKOUT)).encode() + b"\0" + file.read_bytes())
    return digest.hexdigest()[:16]


def once(stamp: Path, state: str, doing: str, step: Callable[[], None]) -> None:
    """Run ``step`` unless ``stamp`` says that it finished for this ``state``."""

    def is_done() -> bool:
        return stamp.exists() and stamp.read_text() == state

    if is_done():
        return
    stamp.parent.mkdir(parents=True, exist_ok=True)
    with open(f"{stamp}.lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if is_done():
            return
        require_tools()
        if doing:
            print(f"scripts/env: {doing}", file=sys.stderr, flush=True)
        stamp.unlink(missing_ok=True)
        step()
        stamp.write_text(state)


def run(*command: object, environment: Mapping[str, str] | None = None) -> str:
    """Show output only on failure: standard output belongs to the user's command."""
    words = [str(word) for word in command]
    result = subprocess.run(
        words,
        cwd=CHECKOUT,
        env=environment,
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
    )
    if result.returncode:
        print(result.stdout[-8000:], file=sys.stderr)
        raise fail(f"this failed: {' '.join(words)}")
    return result.stdout


def require_tools() -> None:
    """Name everything that is missing, before any time is spent."""
    headers = Path(sysconfig.get_path("include"), "Python.h")
    present = {
        "make (apt install make)": shutil.which("make"),
        "a C++ compiler (apt install g++)": any(map(shutil.which, ("c++", "g++", "clang++"))),
        "Python's headers (apt install python3-dev)": headers.exists(),
    }
    if missing := [name for name, found in present.items() if not found]:
        raise fail(f"missing: {'; '.join(missing)}")
