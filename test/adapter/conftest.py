import pytest
from adapter_rig import Cell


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
