"""Headless Chromium and Firefox, for the tests of the report and the workbench, and for the report's benchmark."""

import os
import shutil
from contextlib import contextmanager

from marionette_driver.marionette import Marionette
from playwright.sync_api import sync_playwright

NAMES = ("chromium", "chromium-browser", "google-chrome", "chrome")
QUIET = ("gpu", "quic", "background-networking", "component-update", "sync")  # the browser itself must not call out
# Marionette already switches off updates, health reports and remote settings. These preferences stop the other calls.
FIREFOX_PREFERENCES = {
    "app.normandy.enabled": False,
    "browser.newtabpage.activity-stream.feeds.telemetry": False,
    "browser.safebrowsing.downloads.enabled": False,
    "browser.safebrowsing.malware.enabled": False,
    "browser.safebrowsing.phishing.enabled": False,
    "datareporting.usage.uploadEnabled": False,
    "extensions.systemAddon.update.enabled": False,
    "network.captive-portal-service.enabled": False,
    "toolkit.telemetry.server": "data:,",
    "toolkit.telemetry.unified": False,
    # A call that is not listed above finds no host: there is no proxy, and no name is looked up.
    "network.dns.disabled": True,
    "network.proxy.type": 0,
    "network.trr.mode": 5,
}


def executable():
    """Return the browser that CHROMIUM names, or else the first on the PATH."""
    return os.environ.get("CHROMIUM") or next(filter(None, map(shutil.which, NAMES)), None)


@contextmanager
def chromium():
    if executable() is None:
        raise RuntimeError("Chromium is not installed: on Debian, `apt-get install chromium`. Or name it in CHROMIUM.")
    with sync_playwright() as driver:
        flags = ["--no-first-run", *(f"--disable-{name}" for name in QUIET)]
        browser = driver.chromium.launch(executable_path=executable(), args=flags)
        try:
            yield browser
        finally:
            browser.close()


def firefox_executable():
    """Return the browser that FIREFOX names, or else the first on the PATH."""
    return os.environ.get("FIREFOX") or shutil.which("firefox-esr") or shutil.which("firefox")


@contextmanager
def firefox(folder):
    """Start a stock Firefox, with its profile and its log in `folder`. Playwright drives only a build of its own."""
    browser = Marionette(
        app="fxdesktop",
        bin=firefox_executable(),
        port=0,
        headless=True,
        prefs=dict(FIREFOX_PREFERENCES),
        app_args=["--remote-allow-system-access"],  # `script_errors` reads the browser's console
        workspace=str(folder),
        gecko_log=str(folder / "firefox.log"),
    )
    try:
        browser.start_session()
        browser.set_window_rect(width=1366, height=900)
        yield browser
    finally:
        browser.cleanup()


def script_errors(browser, address):
    """Return the errors that pages under `address` have raised in Firefox, with breaches of their security policy."""
    script = """return Services.console.getMessageArray()
        .filter((entry) => entry instanceof Ci.nsIScriptError && entry.flags === Ci.nsIScriptError.errorFlag)
        .map((entry) => [entry.sourceName, entry.errorMessage]);"""
    with browser.using_context(browser.CONTEXT_CHROME):
        return [f"{source}: {text}" for source, text in browser.execute_script(script) if source.startswith(address)]
