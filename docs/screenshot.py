"""Takes overview.png, the README's picture of the demo: `python docs/screenshot.py`."""

from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import sync_playwright

from dashboard.demo.build import open_demo
from tests.support.browser import FLAGS, serving, settle
from tests.support.programs import find_program

PICTURE = Path(__file__).with_name("overview.png")


def photograph(url: str) -> bytes:
    program = find_program("chromium", "chromium-browser", "google-chrome", package="chromium")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=FLAGS)
        page = browser.new_page(viewport={"width": 1520, "height": 960}, color_scheme="light")
        page.goto(url)
        page.get_by_text("Gateway GW3:").first.click()
        page.wait_for_selector("#incident-charts .scatterlayer .point")
        settle(page)
        return page.screenshot(animations="disabled")


if __name__ == "__main__":
    with TemporaryDirectory() as folder, serving(open_demo(Path(folder) / "demo")) as address:
        picture = Image.open(BytesIO(photograph(address))).convert("RGB")
    # A palette makes the file far smaller; this method keeps the rare colours of the markers.
    picture.quantize(method=Image.Quantize.MAXCOVERAGE, kmeans=1).save(PICTURE, optimize=True)
