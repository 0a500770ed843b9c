"""Starts a stock Firefox on a virtual screen, and speaks its own remote protocol, Marionette.

Headless, Firefox has no WebGL. Playwright drives only its own build, or one newer than Debian's.
"""

import json
import os
import shutil
import socket
import subprocess
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import pytest

TIMEOUT_S = 120
PREFERENCES = {
    "marionette.port": 0,
    "webgl.force-enabled": True,
    "network.dns.disabled": True,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
    "browser.startup.page": 0,
    "browser.newtab.preload": False,
    "dom.ipc.processPrelaunch.enabled": False,
}


class Marionette:
    def __init__(self, connection: socket.socket) -> None:
        self._connection, self._replies = connection, connection.makefile("rb")
        self._receive()
        self.send("WebDriver:NewSession", timeouts={"script": 1000 * TIMEOUT_S})

    def _receive(self) -> Any:
        digits = b"".join(iter(lambda: self._replies.read(1).strip(b":"), b""))
        assert digits, "Firefox has ended"
        return json.loads(self._replies.read(int(digits)))

    def send(self, command: str, **parameters: Any) -> Any:
        message = json.dumps([0, 1, command, parameters]).encode("ascii")
        self._connection.sendall(b"%d:%s" % (len(message), message))
        _, _, error, result = self._receive()
        assert error is None, f"{command}: {error['error']}: {error['message']}"
        return result.get("value") if isinstance(result, dict) else result

    def run(self, script: str, *args: Any, context: str = "content") -> Any:
        """In the page, or with the context "chrome" in the browser's own window."""
        self.send("Marionette:SetContext", value=context)
        try:
            return self.send("WebDriver:ExecuteScript", script=script, args=args)
        finally:
            self.send("Marionette:SetContext", value="content")


@contextmanager
def _running(*command: str | Path, **options: Any) -> Iterator[subprocess.Popen[bytes]]:
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def firefox(profile: Path) -> Iterator[Marionette]:
    """`profile` is an empty folder. Skips the test where there is no Firefox."""
    path = shutil.which("firefox-esr")
    if path is None or shutil.which("Xvfb") is None:
        pytest.skip("needs firefox-esr and Xvfb on PATH")
    lines = (f"user_pref({json.dumps(name)}, {json.dumps(value)});\n" for name, value in PREFERENCES.items())
    (profile / "user.js").write_text("".join(lines), encoding="utf-8")
    with ExitStack() as stack:
        screen = stack.enter_context(
            _running("Xvfb", "-displayfd", "1", "-screen", "0", "1600x1200x24", stdout=subprocess.PIPE)
        )
        env = os.environ | {"DISPLAY": f":{int(screen.stdout.readline())}", "GDK_BACKEND": "x11", "HOME": str(profile)}
        flags = ["--marionette", "--remote-allow-system-access", "--no-remote", "--width", "1600", "--height", "1200"]
        browser = stack.enter_context(_running(path, *flags, "--profile", profile, env=env, stdout=subprocess.DEVNULL))
        port_file, deadline_s = profile / "MarionetteActivePort", time.monotonic() + TIMEOUT_S
        while not (port_file.exists() and port_file.stat().st_size):
            assert browser.poll() is None and time.monotonic() < deadline_s, "Firefox did not start"
            time.sleep(0.05)
        address = ("127.0.0.1", int(port_file.read_bytes()))
        yield Marionette(stack.enter_context(socket.create_connection(address, 2 * TIMEOUT_S)))
