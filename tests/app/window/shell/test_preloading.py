import sys

from app.window.shell import preloading


def test_all_that_is_listed_is_loaded_in_the_end(user, monkeypatch):
    monkeypatch.setattr(preloading.gc, "freeze", lambda: None)
    loader = preloading.warm_up(user.workstation)
    user.wait(lambda: not loader.isActive())
    assert [name for name in preloading._MODULES if name not in sys.modules] == []
