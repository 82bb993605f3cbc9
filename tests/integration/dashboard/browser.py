"""Drives the dashboard in headless Chromium, and notes whatever a page should never do."""

import os
import re
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import Error, expect, sync_playwright

REQUIRE_BROWSER = "CELLFREE_REQUIRE_BROWSER"
# Only a failing test waits this long.
PATIENCE_MS = 60_000
# Around the area when the map shows all of it.
MAP_MARGIN_PX = 14
BLUE, GREEN, VERMILLION = (0, 114, 178), (0, 158, 115), (213, 94, 0)
ORANGE = (230, 159, 0)
MARKUP = '<img src=x onerror="alert(1)">'
SMALL = {
    "aps": 4,
    "antennas": 2,
    "samples": 200,
    "cluster_size": 2,
    "ue_positions_m": [[100, 150], [400, 600], [850, 400], [600, 900], [550, 120]],
}

_REPORT_VIOLATIONS = """addEventListener("securitypolicyviolation", (event) =>
    console.error(`CSP violation: ${event.violatedDirective} ${event.blockedURI}`))"""
_COUNT_PIXELS = """(canvas, wanted) => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    let found = 0;
    for (let at = 0; at < data.length; at += 4) {
        if (wanted.every((channel, i) => data[at + i] === channel)) found += 1;
    }
    return found;
}"""


def newest(service):
    return service.client.run(service.client.runs()[-1].id)


def solve(tab, generation):
    tab["#solve"].click()
    expect(tab["#tile-policy .value"]).to_have_text(str(generation))
    expect(tab["#run-status"]).to_have_text(re.compile("Converged|Evaluated"))


def assert_only_numbers(tab):
    assert not re.search("NaN|Infinity|undefined|null", tab["#workspace"].inner_text())


@contextmanager
def chromium():
    """The system's Chromium, or else Playwright's own."""
    found = filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"]))
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        try:
            browser = playwright.chromium.launch(
                executable_path=next(found, None), args=["--no-sandbox"]
            )
        except Error as error:
            give_up = pytest.fail if os.environ.get(REQUIRE_BROWSER) else pytest.skip
            give_up(
                "THE DASHBOARD IS NOT TESTED: no browser starts. Install Chromium, or run "
                f"`playwright install chromium`. {error.message.splitlines()[0]}"
            )
        with browser:
            yield browser


class Dashboard:
    """One tab. `tab["#id"]` is a locator."""

    def __init__(self, page):
        self.page, self.origin = page, None
        self.complaints, self.requests = [], []
        self._tolerated = []
        page.set_default_timeout(PATIENCE_MS)
        page.add_init_script(_REPORT_VIOLATIONS)
        page.on("console", self._note)
        page.on("pageerror", lambda error: self.complaints.append(error.stack))
        page.on("dialog", lambda dialog: (self.complaints.append(dialog.message), dialog.dismiss()))
        page.on("request", lambda request: self.requests.append(request.url))

    def __getitem__(self, selector):
        return self.page.locator(selector)

    def open(self, service, network=None):
        self.origin = service.url
        self.page.goto(f"{service.url}/#{network.id}" if network else service.url)
        if network:
            expect(self["#workspace"]).to_be_visible()
            self.settle()

    def settle(self):
        """Until the frame after the next, when sizes are known and canvases drawn."""
        self.page.evaluate(
            "new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)))"
        )

    def tolerate(self, failure):
        """Chromium logs every refused request, such as "status of 401", as an error."""
        self._tolerated.append(failure)

    def fact(self, name):
        """A value in the panel under the map."""
        return self[f"#inspector-facts dt:text-is('{name}') + dd"]

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)

    def pixel(self, position_m, area_m=1000):
        """Where a position lies in the window, while the map shows the whole area."""
        box = self["#map"].bounding_box()
        scale = (min(box["width"], box["height"]) - 2 * MAP_MARGIN_PX) / area_m
        east, north = ((metres - area_m / 2) * scale for metres in position_m)
        return box["x"] + box["width"] / 2 + east, box["y"] + box["height"] / 2 - north

    def drag(self, start, end):
        mouse = self.page.mouse
        mouse.move(*start)
        mouse.down()
        mouse.move(*end, steps=3)
        mouse.up()

    def pixels_of(self, selector, rgb):
        """How many pixels of a canvas have exactly that colour."""
        self.settle()
        return self[selector].evaluate(_COUNT_PIXELS, [*rgb, 255])

    def misdeeds(self):
        """Console errors, CSP violations, alerts, and requests to another origin."""
        own = (f"{self.origin}/", f"blob:{self.origin}/")
        return self.complaints + [url for url in self.requests if not url.startswith(own)]

    def _note(self, message):
        refusal = message.text.startswith("Failed to load resource")
        expected = refusal and any(failure in message.text for failure in self._tolerated)
        if message.type == "error" and not expected:
            self.complaints.append(message.text)
