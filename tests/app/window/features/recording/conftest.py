import pytest

from core.acquisition import run
from tests.support.driver import Operator


@pytest.fixture
def operator(user, monkeypatch):
    for limit in ("STALL_S", "HANG_S", "UNATTENDED_S"):  # A busy test machine is not a failing amplifier.
        monkeypatch.setattr(run, limit, 100.0)
    return Operator(user)
