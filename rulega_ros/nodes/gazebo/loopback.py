"""Moves this program into a network namespace with only `lo`: Gazebo listens on every interface."""

import fcntl
import os
import shutil
import socket
import struct
import subprocess
import sys

_UNSHARE = ("unshare", "--map-root-user", "--net")
_SIOCGIFFLAGS, _SIOCSIFFLAGS, _IFF_UP = 0x8913, 0x8914, 1
_IFREQ = struct.Struct("16sH22x")


def keep_to_loopback() -> bool:
    """Starts the program anew if it must. False if the system allows no such namespace."""
    with socket.socket(type=socket.SOCK_DGRAM) as control:
        flags = {name: _ask(control, _SIOCGIFFLAGS, name) for _, name in socket.if_nameindex()}
        if not any(each & _IFF_UP for name, each in flags.items() if name != "lo"):
            if not flags["lo"] & _IFF_UP:
                _ask(control, _SIOCSIFFLAGS, "lo", flags["lo"] | _IFF_UP)
            return True
    if shutil.which(_UNSHARE[0]) and _may_unshare():
        os.execvp(_UNSHARE[0], [*_UNSHARE, sys.executable, *sys.orig_argv[1:]])
    return False


def _may_unshare() -> bool:
    return subprocess.run([*_UNSHARE, "true"], capture_output=True, check=False).returncode == 0


def _ask(control: socket.socket, request: int, name: str, flags: int = 0) -> int:
    return int(_IFREQ.unpack(fcntl.ioctl(control, request, _IFREQ.pack(name.encode(), flags)))[1])
