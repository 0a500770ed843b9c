"""As much of Playwright's page as the tests use, for Firefox, so that one test serves both browsers."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from tests.report.browser import WIDE, settle
from tests.report.marionette import TIMEOUT_S, Marionette

# Goes first in a copy of the page. `matching` knows Playwright's :text-is() and :visible.
PRELUDE = r"""<script>
window.faults = [];
console.error = (...parts) => faults.push(parts.join(" "));
addEventListener("error", (event) => faults.push(`${event.message}\n${event.error?.stack}`));
addEventListener("unhandledrejection", (event) => faults.push(String(event.reason)));
addEventListener("securitypolicyviolation", (event) => faults.push(event.blockedURI));
window.matching = (selector) => {
  const [, css, text, visible] = selector.match(/^(.*?)(?::text-is\('(.*)'\)|(:visible))?$/);
  return [...document.querySelectorAll(css)].filter((node) =>
    (!text || node.textContent === text) && (!visible || node.checkVisibility()));
};
</script>"""
KEYS = {"Space": " ", "Tab": "\ue004", "Shift": "\ue008", "ArrowLeft": "\ue012"}


class Mouse:
    def __init__(self, remote: Marionette) -> None:
        self._remote = remote

    def _act(self, *actions: dict[str, Any]) -> None:
        self._remote.send("WebDriver:PerformActions", actions=[{"type": "pointer", "id": "mouse", "actions": actions}])

    def move(self, x: float, y: float, steps: int = 1) -> None:
        self._act({"type": "pointerMove", "x": round(x), "y": round(y), "duration": 50 * (steps - 1)})

    def down(self) -> None:
        self._act({"type": "pointerDown", "button": 0})

    def up(self) -> None:
        self._act({"type": "pointerUp", "button": 0})

    def click(self, x: float, y: float, delay: float = 0) -> None:
        self.move(x, y)
        self.down()
        time.sleep(delay / 1000)
        self.up()


class Keyboard:
    def __init__(self, remote: Marionette) -> None:
        self._remote = remote

    def press(self, chord: str) -> None:
        keys = [KEYS.get(name, name) for name in chord.split("+")]
        actions = [{"type": kind, "value": key} for kind in ("keyDown", "keyUp") for key in keys]
        self._remote.send("WebDriver:PerformActions", actions=[{"type": "key", "id": "keyboard", "actions": actions}])


class Locator:
    def __init__(self, remote: Marionette, selector: str) -> None:
        self._remote, self._selector, self.first = remote, selector, self

    def of_first(self, expression: str, arg: Any = None) -> Any:
        script = f"const [node, arg] = [matching(arguments[0])[0], arguments[1]]; return ({expression})"
        return self._remote.run(script, self._selector, arg)

    def all_text_contents(self) -> list[str]:
        return self._remote.run("return matching(arguments[0]).map(node => node.textContent)", self._selector)

    def count(self) -> int:
        return len(self.all_text_contents())

    def bounding_box(self) -> dict[str, float]:
        return self.of_first("node.getBoundingClientRect().toJSON()")


class Page:
    def __init__(self, remote: Marionette) -> None:
        self._remote, self.mouse, self.keyboard = remote, Mouse(remote), Keyboard(remote)

    def evaluate(self, script: str, arg: Any = None) -> Any:
        return self._remote.run(f"const it = ({script}); return typeof it === 'function' ? it(arguments[0]) : it", arg)

    def wait_for_function(
        self, script: str, arg: Any = None, polling: int = 50, timeout: int = 1000 * TIMEOUT_S
    ) -> None:
        deadline_s = time.monotonic() + timeout / 1000
        while not self.evaluate(script, arg):
            assert time.monotonic() < deadline_s, f"never true: {script}"
            time.sleep(polling / 1000)

    def emulate_media(self, color_scheme: str) -> None:
        script = "Services.prefs.setIntPref('layout.css.prefers-color-scheme.content-override', arguments[0])"
        self._remote.run(script, ["dark", "light"].index(color_scheme), context="chrome")

    def title(self) -> str:
        return self.evaluate("document.title")

    def locator(self, selector: str) -> Locator:
        return Locator(self._remote, selector)

    def get_attribute(self, selector: str, name: str) -> str | None:
        return self.locator(selector).of_first("node.getAttribute(arg)", name)

    def input_value(self, selector: str) -> str:
        return self.locator(selector).of_first("node.value")

    def is_checked(self, selector: str) -> bool:
        return self.locator(selector).of_first("node.checked")

    def dispatch_event(self, selector: str, kind: str) -> None:
        self.locator(selector).of_first("node.dispatchEvent(new MouseEvent(arg, {bubbles: true}))", kind)

    def fill(self, selector: str, value: str) -> None:
        self.locator(selector).of_first("node.value = arg, node.dispatchEvent(new Event('input'))", value)

    def click(self, selector: str) -> None:
        (node_id,) = self.locator(selector).of_first("node").values()
        self._remote.send("WebDriver:ElementClick", id=node_id)

    def check(self, selector: str) -> None:
        if not self.is_checked(selector):
            self.click(selector)

    def uncheck(self, selector: str) -> None:
        if self.is_checked(selector):
            self.click(selector)


class FirefoxTab:
    def __init__(self, remote: Marionette) -> None:
        self._remote = remote

    @contextmanager
    def open(self, path: Path, size: tuple[int, int] = WIDE, color_scheme: str = "light") -> Iterator[Page]:
        """The page, once it is drawn. Fails if it logs an error or asks for anything but its own file."""
        remote, page, copy = self._remote, Page(self._remote), path.with_suffix(".firefox.html")
        copy.write_text(path.read_text("utf-8").replace("<title>", f"{PRELUDE}<title>", 1), "utf-8")
        # A window cannot be as narrow as a phone, but the frame in it can.
        style = "min-width: {0}px; max-width: {0}px; min-height: {1}px; max-height: {1}px".format(*size)
        remote.run("gBrowser.selectedBrowser.style.cssText = arguments[0]", style, context="chrome")
        page.emulate_media(color_scheme)
        remote.send("WebDriver:Navigate", url=copy.as_uri())
        faults = "[...faults, ...performance.getEntriesByType('resource').map(entry => entry.name)]"
        try:
            page.wait_for_function("document.body.dataset.ready || faults.length")
            assert not page.evaluate(faults)
            assert page.evaluate("[innerWidth, innerHeight]") == list(size)
            settle(page)
            yield page
            assert not page.evaluate(faults)
        finally:
            remote.send("WebDriver:Navigate", url="about:blank")
