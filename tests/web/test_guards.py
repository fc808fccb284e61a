import re
from io import BytesIO

import pytest

import failfee
from failfee.web.uploads import safe_name
from tests.web.page import BOOKS, ORIGIN, PORT, fee_file, text, written


def addresses(page, method):
    """Return an address for each of the app's routes."""
    rules = (rule.rule for rule in page.app.url_map.iter_rules() if method in rule.methods)
    return [re.sub(r"<[^>]+>", "1", re.sub(r"<any\((\w+)[^>]+>", r"\1", rule)) for rule in rules]


@pytest.mark.parametrize("token", ["", "?token=", "?token=wrong", "?token=é"])
def test_nothing_is_served_without_the_token(page, token):
    stranger = page.app.test_client()
    form = {"form_token": page.guards.form_token}
    responses = [stranger.get(each + token) for each in [*addresses(page, "GET"), "/nowhere"]]
    responses += [stranger.post(each + token, data=form) for each in addresses(page, "POST")]
    assert len(responses) > 25
    assert {response.status_code for response in responses} == {403}
    assert len({response.text for response in responses}) == 1
    assert not any("Set-Cookie" in response.headers for response in responses)


def test_the_token_is_exchanged_for_a_cookie_that_scripts_and_other_sites_cannot_use(page):
    visitor = page.app.test_client()
    first = visitor.get(page.guards.address())
    cookie = first.headers["Set-Cookie"]
    assert "HttpOnly" in cookie and "SameSite=Strict" in cookie
    assert page.guards.token not in cookie + first.text
    assert visitor.get("/register").status_code == 200


def test_the_address_that_starts_the_browser_works_once(page):
    address = page.guards.single_use_address()
    assert [page.app.test_client().get(address).status_code for _ in range(2)] == [200, 403]


@pytest.mark.parametrize(
    ("host", "status"),
    [(f"localhost:{PORT}", 200), (f"other.example:{PORT}", 403), ("127.0.0.1:1", 403), ("a b", 403)],
)
def test_the_host_must_be_this_server(page, host, status):
    response = page.app.test_client().get(page.guards.address(), environ_overrides={"HTTP_HOST": host})
    assert response.status_code == status


@pytest.mark.parametrize(
    ("headers", "form"),
    [
        ({}, {"form_token": ""}),
        ({"Origin": ORIGIN}, {"form_token": "wrong"}),
        ({"Origin": "http://other.example"}, {}),
        ({"Origin": "http://127.0.0.1:1"}, {}),
        ({"Origin": "null"}, {}),
        ({"Sec-Fetch-Site": "same-site"}, {}),
    ],
)
def test_every_change_must_come_from_our_own_form(page, headers, form):
    assert {page.send(each, headers, **form).status_code for each in addresses(page, "POST")} == {403}
    assert page.workspace.job is None
    assert page.send("/files/clear", {"Origin": ORIGIN, "Sec-Fetch-Site": "same-origin"}).status_code == 303


def test_every_response_has_a_strict_policy(page):
    for response in (page.get("/"), page.get("/nowhere", 404), page.app.test_client().get("/")):
        policy = response.headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy and "frame-ancestors 'none'" in policy
        assert not re.search(r"unsafe|\*|http", policy)
        assert response.headers["X-Content-Type-Options"] == "nosniff"


def test_the_limit_is_stated_and_kept(page):
    assert "Up to 200 MB and 500 files" in text(page.get("/"))
    assert page.app.config["MAX_CONTENT_LENGTH"] == 200_000_000
    too_many = page.send("/files", files=[(BytesIO(b"x"), f"{n}.csv") for n in range(502)])
    page.app.config["MAX_CONTENT_LENGTH"] = 1000
    too_large = page.send("/files", files=(BytesIO(b"x" * 1001), "large.csv"))
    for response in (too_many, too_large):
        assert response.status_code == 413 and "The limit is 200 MB" in text(response)
    assert not page.workspace.uploads.all


@pytest.mark.parametrize(
    ("given", "kept"),
    [
        ("../../home/failfee.toml", "failfee.toml"),
        ("..\\..\\books.csv", "books.csv"),
        ("C:books.csv", "C_books.csv"),
        ("..", "file"),
        ("a\0b\n.csv", "a_b_.csv"),
        ("NUL.csv", "_NUL.csv"),
        ("é" * 200 + ".csv", "é" * 73 + ".csv"),
        ("Frais reçus 2021-05.xlsx", "Frais reçus 2021-05.xlsx"),
    ],
)
def test_a_name_cannot_leave_its_folder(given, kept):
    assert safe_name(given) == kept


def test_neither_a_name_nor_a_role_steers_an_upload(page, tmp_path):
    page.post("/files", files=(BytesIO(BOOKS.encode()), "../../../../books.csv"))
    assert page.send("/files", role="../..", files=(BytesIO(b"x"), "x.csv")).status_code == 400
    assert list(tmp_path.rglob("*.csv")) == [tmp_path / "scratch/uploads/ours/books.csv"]


def test_users_text_stays_text(page):
    markup = "<i>{{7*7}}\"'</i>"
    books = "transaction_id,fee,<i>{{7*7}}</i>\nA,-120.00,\n<i>A</i>,-1.00,<i>cell</i>\n"
    shown = [
        page.drop(fee_file(), written("{{7+7}}&amp;.csv", books)),
        page.get("/files/2"),
        page.post("/track"),
    ]
    key = next(each.id for each in failfee.breaks().breaks if "</" in each.transaction_id)
    shown.append(page.post("/register/update", id=key, owner=markup, note=markup))
    shown += [page.get(f"/register/{key}"), page.get("/register", query_string={"q": markup, "kind": markup})]
    shown.append(page.get("/nightly/trade", query_string={"id": markup}))
    assert not any("<i>" in response.text.lower() for response in shown)
    assert "{{7+7}}&amp;.csv" in text(shown[0]) and "<i>cell</i>" in text(shown[1])
    assert markup in text(shown[3]) and markup in text(shown[4])
