"""A home with booked days: its status, the last run, a month's report, and the story of a trade."""

from typing import Literal

from flask import Blueprint, Response, abort, render_template, request
from flask.typing import ResponseReturnValue

import failfee
from failfee.domain.errors import InputRefused
from failfee.home.audit.status import Status
from failfee.home.intake.last_run import last_run
from failfee.web.wording import wording
from failfee.web.workspace import workspace

pages = Blueprint("nightly", __name__, url_prefix="/nightly")

_REPORT_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'; sandbox"
)
"""The report is one file with its styles inside. It needs no script, and is given no access to this page."""


def home_status() -> Status:
    state = workspace()
    return state.cached("status", lambda: failfee.status(**state.at_home))


@pages.get("")
def overview() -> ResponseReturnValue:
    return render_template("nightly.html", status=home_status(), last=last_run(workspace().home))


@pages.get("/trade")
def trade() -> ResponseReturnValue:
    asked, story, error = request.args.get("id", "").strip(), None, None
    try:
        story = failfee.explain(asked, **workspace().at_home) if asked else None
    except InputRefused as refused:
        error = str(refused)
    return render_template("trade.html", asked=asked, story=story, error=error)


@pages.get("/report/<month>")
def report(month: str) -> ResponseReturnValue:
    state, status = workspace(), home_status()
    lang: Literal["en", "fr"] = "fr" if wording().code == "fr" else "en"
    if month not in (*status.open_months, *status.closed_months):
        abort(404)

    def written() -> bytes:
        path = state.scratch / f"report-{month}-{lang}.html"
        return failfee.report(month, lang=lang, output=path, **state.at_home).path.read_bytes()

    page = state.cached(f"report {month} {lang}", written)
    return Response(page, mimetype="text/html", headers={"Content-Security-Policy": _REPORT_POLICY})
