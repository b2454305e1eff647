import pytest
from adapter_rig import Cell

from rulega_ros.adapter import handshake
from rulega_ros.nodes.adapter.plc import link, session


@pytest.fixture
def brisk_links(monkeypatch):
    monkeypatch.setattr(link, "_RECONNECT", 0.02)
    monkeypatch.setattr(handshake, "_IDLE_POLL", 0.02)
    monkeypatch.setattr(session, "_ANSWER_SECONDS", 30)


@pytest.fixture
def cell_with(tmp_path):
    cells = []

    def make(step, **options):
        cells.append(Cell(tmp_path, step, **options))
        return cells[-1]

    yield make
    for cell in cells:
        cell.ledger.close()
        assert cell.errors == []
