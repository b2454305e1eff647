"""Hosts as network namespaces, on a switch of our own that loses, delays and cuts.

Each host has loopback and one TAP device, and so no route out of the test.
"""

import fcntl
import heapq
import itertools
import os
import random
import select
import shutil
import socket
import struct
import subprocess
import sys
import threading
import time

import pytest

_TUNSETIFF, _TAP_WITHOUT_HEADER = 0x400454CA, 0x1002


def require_namespaces():
    if not all(map(shutil.which, ("unshare", "nsenter", "ip"))):
        pytest.skip("unshare, nsenter or ip is not installed")
    trial = ["unshare", "--net", "ip", "tuntap", "add", "mode", "tap"]
    if subprocess.run(trial, capture_output=True).returncode:
        pytest.skip("network namespaces and TAP devices need root")


class Network:
    """``loss`` is the chance for each frame, and ``delay`` its least and most seconds."""

    def __init__(self, *names):
        self.loss, self.delay, self.cut_off, self.lost = 0.0, (0.0, 0.0), set(), 0
        self._holders, self._taps, self._is_on = {}, {}, True
        for number, name in enumerate(names, 1):
            ours, theirs = socket.socketpair()
            command = ["unshare", "--net", sys.executable, __file__, f"192.0.2.{number}/24"]
            with theirs:
                self._holders[name] = subprocess.Popen(command, stdin=theirs), ours
            self._taps[socket.recv_fds(ours, 1, 1)[1][0]] = name
        self._thread = threading.Thread(target=self._switch)
        self._thread.start()

    def entering(self, name):
        """The words that put a command on this host."""
        return ["nsenter", "--net", "--target", str(self._holders[name][0].pid)]

    def close(self):
        self._is_on = False
        self._thread.join()
        for process, line in self._holders.values():
            line.close()
            process.wait()
        for tap in self._taps:
            os.close(tap)

    def _switch(self):
        rng, queue, numbers, ports = random.Random(1), [], itertools.count(), {}
        while self._is_on:
            wait = max(0, queue[0][0] - time.monotonic()) if queue else 0.05
            for source in select.select(list(self._taps), [], [], wait)[0]:
                frame = os.read(source, 65536)
                ports[frame[6:12]] = source
                known = ports.get(frame[:6])
                for sink in [known] if known else self._taps.keys() - {source}:
                    if self.cut_off & {self._taps[source], self._taps[sink]}:
                        continue
                    if rng.random() < self.loss:
                        self.lost += 1
                    else:
                        due = time.monotonic() + rng.uniform(*self.delay)
                        heapq.heappush(queue, (due, next(numbers), sink, frame))
            while queue and queue[0][0] <= time.monotonic():
                os.write(*heapq.heappop(queue)[2:])


def _be_a_host(address):
    """Hands its device over through standard input, and lives until that is closed."""
    tap = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(tap, _TUNSETIFF, struct.pack("16sH22x", b"plant", _TAP_WITHOUT_HEADER))
    for words in ("link set lo up", f"address add {address} dev plant", "link set plant up"):
        subprocess.run(["ip", *words.split()], check=True)
    line = socket.socket(fileno=0)
    socket.send_fds(line, [b"x"], [tap])
    line.recv(1)


if __name__ == "__main__":
    _be_a_host(sys.argv[1])
