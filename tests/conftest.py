import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from mewcheck.cli.main import main

# As the command does: threads inside each worker would only compete with the other workers.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of real graphs and chains, which is not part of the repository."""
    folder = os.environ.get("MEWCHECK_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set MEWCHECK_DATA to the folder that holds graphs/ and ensembles/")
    return Path(folder).resolve()


@pytest.fixture(scope="session", autouse=True)
def _own_baselines(tmp_path_factory):
    """Tests neither read the user's baselines nor add to them."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MEWCHECK_CACHE", str(tmp_path_factory.mktemp("baselines")))
        yield


@pytest.fixture
def short_unbroken_run(monkeypatch):
    """Saves seconds of each exact pass, in tests that are about the kernel and not that run."""
    monkeypatch.setattr("mewcheck.checks.case.UNBROKEN_STEPS", 100)
    monkeypatch.setattr("mewcheck.checks.exact.confirmation._SUSPECT_STEPS", 200)


@pytest.fixture
def no_diagnosis(monkeypatch):
    """Saves seconds in tests that only want the verdict."""
    monkeypatch.setattr("mewcheck.checks.diagnosis.diagnose", lambda *_: [])


@dataclass
class Finished:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Run the command in this process: cli("check", "reference", "--json")."""

    def run(*arguments):
        with pytest.raises(SystemExit) as stopped:
            main([str(argument) for argument in arguments])
        return Finished(stopped.value.code, *capsys.readouterr())

    return run
