"""Keeps the tests' ROS traffic on loopback, away from real cells and from other test runs."""

import os
import socket
import time
import uuid

import pytest

# Higher domains use ports that Linux also hands out to other programs.
_DOMAINS = range(40, 101)
_FIRST_CLAIM_PORT = 22119


@pytest.fixture(scope="session", autouse=True)
def ros_domain():
    """A domain that no other run has: it is claimed by holding a port, as ROS's own tests do."""
    with socket.socket() as claim, pytest.MonkeyPatch.context() as patch:
        for domain in _DOMAINS:
            try:
                claim.bind(("127.0.0.1", _FIRST_CLAIM_PORT + domain))
            except OSError:
                continue
            patch.setenv("ROS_DOMAIN_ID", str(domain))
            patch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
            for name in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "ROS_LOG_DIR"):
                patch.delenv(name, raising=False)
            yield domain
            return
        pytest.fail("every ROS domain for tests is taken")


@pytest.fixture(scope="session", autouse=True)
def ros_home(tmp_path_factory):
    """Journals and logs go here, never into the user's own ROS home."""
    home = tmp_path_factory.mktemp("ros_home")
    os.environ["ROS_HOME"] = str(home)
    return home


@pytest.fixture
def namespace():
    """A cell of the test's own, with its own topics and its own default journal."""
    return f"/cell_{uuid.uuid4().hex[:8]}"


@pytest.fixture
def berlin():
    """Berlin's time zone. In 2027 its clocks go forward on 28 March and back on 31 October."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", "CET-1CEST,M3.5.0,M10.5.0/3")
        time.tzset()
        yield
    time.tzset()
