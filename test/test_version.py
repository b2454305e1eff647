"""The package has one version, wherever it is stated."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

from rulega_ros import __version__
from rulega_ros.cli.main import main
from rulega_ros.views.api.openapi import description

CHECKOUT = Path(__file__).parents[1]


def test_the_manifests_the_command_and_the_http_description_agree(capsys):
    with pytest.raises(SystemExit):
        main(["--version"])
    stated = [
        re.findall(r'(?m)^version = "(.*)"', (CHECKOUT / "pyproject.toml").read_text())[0],
        ElementTree.parse(CHECKOUT / "package.xml").findtext("version"),
        capsys.readouterr().out.split()[1],
        description(needs_token=False)["info"]["version"],
    ]
    assert stated == [__version__] * 4
