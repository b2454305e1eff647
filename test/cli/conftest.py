"""The command line, called in this process and in an empty folder."""

import pytest

from rulega_ros.cli.main import main


@pytest.fixture
def rulega(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("FORCE_COLOR", raising=False)

    def run(*arguments, code=0):
        try:
            returned = main([str(each) for each in arguments])
        except SystemExit as stop:
            returned = stop.code
        output = capsys.readouterr()
        assert returned == code, output.err
        return output

    return run
