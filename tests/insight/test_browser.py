import shutil
from itertools import product

import pytest

import failfee

CHROMIUM = shutil.which("chromium")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="there is no chromium on PATH; .ci/run installs it")

OVERFLOWING = """[document.documentElement, ...document.querySelectorAll('.scroll')]
    .filter(box => box.scrollWidth > box.clientWidth + 1).map(box => box.ariaLabel ?? 'the page')"""
CLIPPED = """[...document.querySelectorAll('svg text')].filter(text => {
    const own = text.getBoundingClientRect(), chart = text.ownerSVGElement.getBoundingClientRect();
    return own.left < chart.left || own.right > chart.right || own.bottom > chart.bottom;
}).map(text => text.textContent)"""
LEAST_CHART_TEXT = """Math.min(...[...document.querySelectorAll('svg text')]
    .filter(text => text.getBoundingClientRect().width)
    .map(text => parseFloat(getComputedStyle(text).fontSize) * text.ownerSVGElement.getScreenCTM().a))"""


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.mark.parametrize(("lang", "ledger"), [("en", None), ("fr", "HUA10")])
def test_page_opens_offline_without_errors_and_fits_each_screen(browser, march, tmp_path, lang, ledger):
    address = failfee.report(
        "2020-03", home=march, lang=lang, ledger=ledger, output=tmp_path / "p.html"
    ).path.as_uri()
    page, requests, errors = browser.new_page(offline=True), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("console", lambda message: errors.append(message.text))
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(address)
    # DejaVu Sans is wide, and is what a bare Linux machine falls back on.
    for font, width in product(("", "DejaVu Sans"), (1280, 375, 360)):
        page.evaluate("font => { document.body.style.fontFamily = font }", font)
        page.set_viewport_size({"width": width, "height": 800})
        assert page.locator("svg:visible").count() == 4
        assert page.evaluate(OVERFLOWING) == page.evaluate(CLIPPED) == []
        assert page.evaluate(LEAST_CHART_TEXT) >= 11
    assert page.pdf().startswith(b"%PDF")
    assert (requests, errors) == ([address], [])
