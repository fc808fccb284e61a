import json
import shutil
from decimal import Decimal

import pytest
from pypdf import PdfReader

from tests.web.page import ODD_BOOKS, fee_file, written

CHROMIUM = shutil.which("chromium")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="there is no chromium on PATH; .ci/run installs it")

DROP = """files => {
    const dataTransfer = new DataTransfer();
    files.forEach(([name, content]) => dataTransfer.items.add(new File([content], name)));
    document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}));
}"""


@pytest.fixture
def tab():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM).new_page()


def press(tab, selector, key="Enter"):
    """Reach a control with the Tab key alone, and press a key on it."""
    target = tab.locator(selector).first
    target.wait_for()
    tab.wait_for_load_state()
    for _ in range(60):
        tab.keyboard.press("Tab")
        if target.evaluate("element => element === document.activeElement"):
            return tab.keyboard.press(key)
    pytest.fail(f"the Tab key does not reach {selector}")


def amounts(cells):
    cells.first.wait_for()
    return [Decimal(each.split()[0].replace("−", "-").replace(",", "")) for each in cells.all_inner_texts()]


def test_from_two_dropped_files_to_a_signed_month(server, tab, cli):
    fees, books = fee_file(), written("books.csv", ODD_BOOKS)
    address, requests, errors = server.stdout.readline().strip(), [], []
    tab.on("request", lambda request: requests.append(request.url))
    tab.on("console", lambda message: errors.append(message.text))
    tab.on("pageerror", lambda error: errors.append(error))
    tab.goto(address)
    assert "token" not in tab.url
    tab.evaluate(DROP, [[path.name, path.read_text()] for path in (fees, books)])

    press(tab, "text=correct its columns")
    tab.get_by_label("Colonne 7").select_option(label="Fee")
    tab.get_by_role("button", name="Save and check again").click()
    bridge = amounts(tab.locator("#bridge-CAD td:nth-child(3)"))
    differences = amounts(tab.locator("#list td.n"))
    assert tab.locator("#bridge-CAD rect").count() == 2

    # The command line reads the books through the mapping that the page saved.
    result = json.loads(cli("reconcile", fees, "--against", books, "--json", code=1).stdout)
    (own,) = result["bridges"]
    figures = [own["ours"], *(step["difference"] for step in own["steps"]), own["theirs"]]
    assert bridge == [*map(Decimal, figures)] == [-200, -5, -20, -225]
    assert differences == [Decimal(each["difference"]) for each in result["breaks"]] == [-20, -5]

    tab.get_by_role("button", name="Track in the register").click()
    press(tab, "#list .code a")
    tab.get_by_label("Status").select_option("accepted")
    tab.get_by_label("Add a note").fill("Our books were $20 short")
    tab.get_by_role("button", name="Save").click()
    tab.locator(".history").get_by_text("Our books were $20 short").wait_for()

    tab.set_viewport_size({"width": 360, "height": 700})
    tab.get_by_role("link", name="Sign-off").click()
    press(tab, "[name=carry]", "Space")
    assert tab.evaluate("document.documentElement.scrollWidth") <= 360
    press(tab, "button:text('Sign off')")
    with tab.expect_download() as download:
        tab.get_by_role("button", name="Download the PDF").click()
    document = " ".join(
        " ".join(each.extract_text() for each in PdfReader(download.value.path()).pages).split()
    )
    assert all(words in document for words in ("200.00", "225.00", "Our books were $20 short", "June 2021"))

    signed = json.loads(cli("signoff", "2021-05", "--json").stdout)
    assert (signed["recorded"], signed["bridges"]) == (False, result["bridges"])
    listed = json.loads(cli("breaks", "--all", "--json").stdout)["breaks"]
    assert [(each["status"], each["notes"]) for each in listed] == [
        ("accepted", ["Our books were $20 short"]),
        ("open", []),
    ]
    assert errors == [] and all(each.startswith(address.partition("?")[0]) for each in requests)
