import io
import os
import re
import select
import struct
import subprocess
import sys
import time

import pytest
from support import command

PATIENCE = 120  # seconds; enough for a loaded machine that has yet to compile its kernels
ESCAPES = re.compile(r"\x1b\[[0-9;?]*[ -/]*[@-~]")
NEW_PROMPT = re.escape("\x1b[?2004h")  # the editor turns on bracketed paste once it reads keys
AS_OWNER_OF_THE_TERMINAL = """
import fcntl, runpy, termios
fcntl.ioctl(0, termios.TIOCSCTTY, 0)
runpy.run_module("gridrisk", run_name="__main__")
"""


@pytest.fixture(autouse=True)
def own_folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    monkeypatch.setenv("COLUMNS", "120")


@pytest.fixture
def pipe(monkeypatch):
    """`pipe(text, *arguments)` sends text or bytes to `gridrisk repl`."""

    def send(text, *arguments):
        data = text.encode() if isinstance(text, str) else text
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        return command("repl", *arguments)

    return send


class Person:
    """Types into a pseudo-terminal, and reads what comes back."""

    def __init__(self, arguments, environment):
        import fcntl
        import pty
        import termios

        self._terminal, other_end = pty.openpty()
        fcntl.ioctl(other_end, termios.TIOCSWINSZ, struct.pack("4H", 50, 120, 0, 0))
        inherited = {name: value for name, value in os.environ.items() if name != "NO_COLOR"}
        self.process = subprocess.Popen(
            [sys.executable, "-c", AS_OWNER_OF_THE_TERMINAL, *arguments],
            stdin=other_end,
            stdout=other_end,
            stderr=other_end,
            start_new_session=True,
            env=inherited | {"TERM": "xterm", "PROMPT_TOOLKIT_NO_CPR": "1"} | environment,
        )
        os.close(other_end)
        self._unread = b""

    def type(self, keys):
        os.write(self._terminal, keys.encode())

    def _read_more(self, deadline):
        # Output that never ends, as a progress bar's, must not put the deadline off.
        left = deadline - time.monotonic()
        is_ready = left > 0 and select.select([self._terminal], [], [], left)[0]
        try:
            data = os.read(self._terminal, 65536) if is_ready else b""
        except OSError:
            data = b""
        self._unread += data
        return bool(data)

    def sees(self, pattern):
        """Wait for the pattern, and give all that came up to its end, with its escapes."""
        deadline = time.monotonic() + PATIENCE
        while not (match := re.search(pattern.encode(), self._unread)):
            assert self._read_more(deadline), f"no {pattern!r} in {self._unread[-3000:]!r}"
        seen, self._unread = self._unread[: match.end()], self._unread[match.end() :]
        return seen.decode(errors="replace")

    def next_prompt(self):
        return ESCAPES.sub("", self.sees(NEW_PROMPT))

    def enters(self, keys):
        self.type(keys + "\r")
        return self.next_prompt()

    def leaves(self, keys):
        self.type(keys)
        deadline = time.monotonic() + PATIENCE
        while self._read_more(deadline):
            pass
        assert b"Traceback" not in self._unread
        return self.process.wait(PATIENCE)

    def close(self):
        self.process.kill()
        self.process.wait()
        os.close(self._terminal)


@pytest.fixture
def sit_down():
    """`sit_down(*arguments, **environment)` starts `gridrisk` in a pseudo-terminal."""
    if sys.platform == "win32":
        pytest.skip("Windows has no pseudo-terminals of this kind")
    people = []

    def start(*arguments, **environment):
        people.append(Person(arguments, environment))
        return people[-1]

    yield start
    for person in people:
        person.close()
