"""The first tab: whether the files are right, the bridge and the breaks."""

from dataclasses import fields
from pathlib import Path
from typing import Any

from flask import Blueprint, abort, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from failfee.web.checks import Options, Outcome
from failfee.web.jobs import Job
from failfee.web.listing import Listing
from failfee.web.uploads import COMPARED
from failfee.web.workspace import workspace

pages = Blueprint("results", __name__)


@pages.get("/")
def overview() -> ResponseReturnValue:
    outcomes = workspace().outcomes
    done = [name for name, outcome in outcomes.items() if outcome.result]
    shown = next(
        (name for name in (request.args.get("check"), "reconcile", "validate") if name in done), None
    )
    listing = Listing(outcomes[shown].indexed, request.args) if shown else None
    return render_template("check.html", outcomes=outcomes, shown=shown, listing=listing)


@pages.post("/options")
def set_options() -> ResponseReturnValue:
    state = workspace()
    state.options = Options(
        **{each.name: request.form.get(each.name, "").strip() for each in fields(Options)}
    )
    return state.start(state.run_checks, url_for("results.overview"))


@pages.get("/<any(validate, reconcile):check>/<int:position>")
def one_break(check: str, position: int) -> ResponseReturnValue:
    outcome = _outcome(check)
    if position >= len(outcome.indexed.breaks):
        abort(404)
    if outcome.result and (tracked := outcome.result.tracked):
        return redirect(url_for("register.one_break", key=tracked.ids[position]))
    rows = outcome.rows_behind.row(position, named=True)
    return render_template("break.html", found=outcome.indexed.breaks[position], rows=rows, check=check)


@pages.post("/track")
def track() -> ResponseReturnValue:
    """Keep the files in the home, and track each check that gave a result, on those copies."""
    state, register = workspace(), url_for("register.listing")
    if not (names := [name for name, outcome in state.outcomes.items() if outcome.result]):
        abort(404)
    roles = COMPARED if "reconcile" in names else ("theirs",)

    def work(job: Job) -> None:
        for done, name in enumerate(names):
            job.step("doing_track", done, len(names))
            with state.uploads.kept(state.home.uploads, roles) as folder:
                result = state.checks.run(name, folder, track=True)
            state.outcomes[name] = Outcome(result)
            if tracked := result.tracked:
                counts: dict[str, Any] = {
                    "new": tracked.new,
                    "reopened": tracked.reopened,
                    "cleared": tracked.cleared,
                }
                job.say(
                    f"tracked_{name}" if tracked.recorded else f"tracked_{name}_already",
                    tracked.notes,
                    **counts,
                )
        job.back_to = register

    return state.start(work, url_for("results.overview"))


@pages.post("/reconcile/workbook")
def workbook() -> ResponseReturnValue:
    _outcome("reconcile")
    state = workspace()

    def write(folder: Path) -> list[str]:
        return state.checks.run("reconcile", output=folder / "reconciliation.xlsx").notes

    back_to = url_for("documents.choices" if "from_documents" in request.form else "results.overview")
    return state.start_download("reconciliation", write, back_to)


def _outcome(check: str) -> Outcome:
    outcome = workspace().outcomes.get(check)
    return outcome if outcome and outcome.result else abort(404)
