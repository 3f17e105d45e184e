import pytest

from tests.app.window.wizards.driver import Operator


@pytest.fixture
def operator(user):
    return Operator(user)
