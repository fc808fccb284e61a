"""Signing a month off, and its signed-off reconciliation."""

from pathlib import Path

from flask import Blueprint, abort, render_template, request, url_for
from flask.typing import ResponseReturnValue

import failfee
from failfee.documents.formats import DOCUMENT_FORMATS
from failfee.review.register.signoff import TrackedMonth, tracked_months, write_signed
from failfee.web.jobs import Job
from failfee.web.wording import wording
from failfee.web.workspace import workspace

pages = Blueprint("signoff", __name__, url_prefix="/signoff")


def _months() -> list[TrackedMonth]:
    state = workspace()
    return state.cached("months", lambda: tracked_months(**state.at_home)) if state.has_store else []


def _month(month: str) -> TrackedMonth:
    return next((each for each in _months() if each.month == month), None) or abort(404)


@pages.get("")
def months() -> ResponseReturnValue:
    listed = _months()
    shown = _month(request.args["month"]) if "month" in request.args else next(iter(listed), None)
    return render_template("signoff.html", months=listed, shown=shown)


@pages.post("/<month>")
def sign(month: str) -> ResponseReturnValue:
    state, form, shown = workspace(), request.form, _month(month)
    carry, note, seen = "carry" in form, form.get("note"), form.get("seen")

    def work(job: Job) -> None:
        if seen != shown.version:  # nobody should sign figures that they were not shown
            job.say("month_changed", level="error")
        else:
            job.say("signed_now", failfee.signoff(month, carry=carry, note=note, **state.at_home).notes)

    return state.start(work, url_for("signoff.months", month=month))


@pages.post("/<month>/document")
def document(month: str) -> ResponseReturnValue:
    state, lang, format = workspace(), wording().code, request.form.get("format")
    if format not in DOCUMENT_FORMATS:
        abort(400)
    if not _month(month).signed:
        abort(404)

    def write(folder: Path) -> list[str]:
        return write_signed(month, output=folder / f"signoff_{month}.{format}", lang=lang, **state.at_home)

    return state.start_download("signoff", write, url_for("signoff.months", month=month))
