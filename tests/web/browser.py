"""Headless Chromium, and a small server that shows it the pages."""

import os
import socket
import threading
from contextlib import contextmanager

from selenium import webdriver
from werkzeug.serving import make_server

from srgm_stream.web.app import make_app
from tests.support import program

FLAGS = (
    "--headless",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-dev-shm-usage",
    "--hide-scrollbars",
)


@contextmanager
def chromium():
    options = webdriver.ChromeOptions()
    options.binary_location = program("chromium", "chromium-browser", "google-chrome")
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    options.accept_insecure_certs = True  # The test proxy's CA is in no store.
    for flag in FLAGS:
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    with webdriver.Chrome(options, webdriver.ChromeService(program("chromedriver"))) as driver:
        yield driver


def resize(driver, width, height=900):
    """Set the viewport, which can be narrower than any window."""
    metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
    driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)


def press(driver, *keys):
    """Type into whatever has the focus."""
    webdriver.ActionChains(driver).send_keys(*keys).perform()


def shown(driver, selector="body"):
    script = "return document.querySelector(arguments[0])?.innerText ?? ''"
    return driver.execute_script(script, selector)


class Site:
    """The real routes over the views of `status`. They fail in the way that `outage` names."""

    token = read_token = None
    url_prefix = ""

    def __init__(self, status):
        self.current, self.outage = status, None
        self._app = make_app(self, loopback=True)
        self._server = make_server("127.0.0.1", 0, self._answer, threaded=True)
        self.url = f"http://127.0.0.1:{self._server.port}"
        self._closing = threading.Event()

    def status(self):
        return self.current

    def view(self, name, candidate=None, branch=None, *, full=False):
        return self.current.projects.get(name)

    def rejects(self, name):
        return ()

    def __enter__(self):
        threading.Thread(target=self._server.serve_forever, args=(0.02,), daemon=True).start()
        return self

    def __exit__(self, *error):
        self._closing.set()
        self._server.shutdown()

    def _answer(self, environ, start_response):
        if self.outage is None:
            return self._app(environ, start_response)
        if self.outage == "hung":
            self._closing.wait(60)
        if self.outage == "gone":
            environ["werkzeug.socket"].shutdown(socket.SHUT_RDWR)
        start_response("502 Bad Gateway", [("Content-Type", "text/html")])
        return [b"<main>Bad gateway</main>"]
