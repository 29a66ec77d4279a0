"""The annotation page in a real Chromium. The benchmark uses this too."""

import shutil
import threading
from contextlib import contextmanager

from playwright.sync_api import expect, sync_playwright

from mclc.annotate.server import listen
from mclc.annotate.session import Session
from mclc.datasets.folder import Folder
from mclc.pseudo.learned import Learned
from mclc.pseudo.mclc import MCLC

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
expect.set_options(timeout=30_000)


@contextmanager
def open_page(folder, detector=None, ratio=1.0, fit_arguments=(), results=None):
    session = Session(Folder(str(folder)), [Learned(), MCLC()], 0, detector, fit_arguments, results=results)
    session.warm_up()
    server = listen(session, 0)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    try:
        with sync_playwright() as playwright:
            browser = playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-gpu", "--disable-quic"])
            page = browser.new_context(viewport={"width": 1200, "height": 720}, device_scale_factor=ratio).new_page()
            errors = []
            page.on("pageerror", lambda error: errors.append(error))
            page.goto(f"http://127.0.0.1:{server.port}/?token={session.token}")
            page.locator("#count", has_text="labelled").wait_for()
            yield page
            assert not errors
    finally:
        session.close()
        server.shutdown()


def position(page, x, y):
    """The middle of a frame's pixel, in the page's coordinates."""
    script = """async ([x, y]) => {
        const { viewer } = await import("/static/app.js"), box = viewer.canvas.getBoundingClientRect();
        const ratio = box.width / viewer.canvas.width;
        return [box.left + (viewer.left + x * viewer.scale) * ratio, box.top + (viewer.top + y * viewer.scale) * ratio];
    }"""
    return page.evaluate(script, [x + 0.5, y + 0.5])


def drag(page, *places):
    page.mouse.move(*position(page, *places[0]))
    page.mouse.down()
    for place in places[1:]:
        page.mouse.move(*position(page, *place))
    page.mouse.up()


def shows(page, **texts):
    for id_, text in texts.items():
        expect(page.locator(f"#{id_}")).to_have_text(text)
