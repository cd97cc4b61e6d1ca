import importlib
import signal
import sys
import threading
from pathlib import Path

import pytest

from gridrisk.app.repl.interrupts import Loading, careful_interrupts


def test_ctrl_c_lets_an_import_finish_and_then_acts(monkeypatch, tmp_path):
    Path("interrupted_module.py").write_text("import signal\nsignal.raise_signal(signal.SIGINT)\nWHOLE = True\n")
    monkeypatch.syspath_prepend(tmp_path)
    handler = signal.getsignal(signal.SIGINT)
    with pytest.raises(KeyboardInterrupt), careful_interrupts():
        importlib.import_module("interrupted_module")
    assert sys.modules.pop("interrupted_module").WHOLE
    assert sys.getprofile() is None and signal.getsignal(signal.SIGINT) is handler


def test_ctrl_c_ends_the_wait_and_not_the_loading():
    may_finish = threading.Event()

    def load():
        signal.raise_signal(signal.SIGINT)
        return may_finish.wait(120)

    loading = Loading(load)
    with pytest.raises(KeyboardInterrupt), careful_interrupts():
        loading.result()
    assert not loading.is_done
    may_finish.set()
    assert loading.result() is True


def test_an_error_in_loading_reaches_whoever_waits():
    with pytest.raises(ZeroDivisionError):
        Loading(lambda: 1 / 0).result()
