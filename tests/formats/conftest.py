import json
from decimal import Decimal
from pathlib import Path
from types import SimpleNamespace

import pytest

from mcedp_lp.cli import main


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def command(capsys, monkeypatch):
    """Run `mcedp` in this process. An exception that it does not expect fails the test."""
    monkeypatch.delenv("MCEDP_DEBUG", raising=False)

    def run(*arguments):
        status = main([str(each) if isinstance(each, Path) else each for each in arguments])
        out, err = capsys.readouterr()
        assert "internal error" not in err
        facts = json.loads(out, parse_float=Decimal) if out and "--json" in arguments else None
        return SimpleNamespace(status=status, out=out, err=err, json=facts)

    return run
