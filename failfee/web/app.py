"""The Flask app, and what all of its pages have in common."""

from flask import Flask, Response, abort, g, redirect, render_template, request, send_file, url_for
from flask.typing import ResponseReturnValue
from jinja2 import StrictUndefined
from werkzeug.exceptions import HTTPException

from failfee.documents.language import LANGUAGES
from failfee.domain.errors import StorageFailed
from failfee.domain.version import __version__
from failfee.store.user import current_user
from failfee.web.chart import waterfall
from failfee.web.guards import Guards
from failfee.web.jobs import error_text
from failfee.web.routes import documents, files, nightly, register, results, signoff
from failfee.web.uploads import LIMIT_MB, MOST_FILES
from failfee.web.wording import REPORT_FOLDER, Wording, add_languages, wording
from failfee.web.workspace import Workspace, workspace

_ASSETS = ("static", "report_css")
_WHILE_BUSY = ("working", "download")
_POLL_SECONDS = 0.5


def create_app(state: Workspace, guards: Guards) -> Flask:
    app = Flask(__name__)
    app.extensions["failfee"] = state
    app.config.update(MAX_CONTENT_LENGTH=LIMIT_MB * 10**6, MAX_FORM_PARTS=MOST_FILES + 2)
    app.jinja_options = {"undefined": StrictUndefined, "trim_blocks": True, "lstrip_blocks": True}
    app.jinja_env.globals.update(
        form_token=guards.form_token,
        workspace=state,
        limits={"megabytes": LIMIT_MB, "files": MOST_FILES},
        version=__version__,
        user=current_user(),
        waterfall=waterfall,
    )
    guards.protect(app)
    add_languages(app)
    app.before_request(_one_request_at_a_time)
    app.teardown_request(_release)
    app.register_error_handler(Exception, _failed)
    app.add_url_rule("/working", "working", _working)
    app.add_url_rule("/download/<int:number>", "download", _download)
    app.add_url_rule("/report.css", "report_css", _report_css)
    for routes in (files, results, register, signoff, documents, nightly):
        app.register_blueprint(routes.pages)
    return app


def _one_request_at_a_time() -> ResponseReturnValue | None:
    """Let one request or one job use the workspace and the store. While a job runs, show its progress."""
    if request.endpoint in _ASSETS:
        return None
    g.locked = workspace().lock.acquire()
    if workspace().busy and request.endpoint not in _WHILE_BUSY:
        if request.method == "POST":
            abort(409)
        return render_template("working.html", job=workspace().job)
    return None


def _release(_: BaseException | None) -> None:
    if g.pop("locked", False):
        workspace().lock.release()


def _working() -> ResponseReturnValue:
    if not (job := workspace().job):
        return redirect(url_for("results.overview"), 303)
    job.wait(_POLL_SECONDS)
    return render_template("working.html", job=job) if job.running else redirect(job.back_to, 303)


def _download(number: int) -> ResponseReturnValue:
    return send_file(workspace().downloads.files.get(number) or abort(404), as_attachment=True)


def _report_css() -> Response:
    """Serve the report's own style sheet, so that the two always look alike."""
    return send_file(REPORT_FOLDER / "templates/page.css")


def _failed(error: Exception) -> ResponseReturnValue:
    if not isinstance(error, HTTPException):
        page = render_template("failed.html", phrase="http_500", lines=error_text(error).splitlines())
        return page, 503 if isinstance(error, StorageFailed) else 500
    if error.code == 403:  # A stranger must learn nothing, not even the home's name.
        said = (Wording(code).say("http_403") for code in LANGUAGES)
        return Response("\n\n".join(said) + "\n", 403, mimetype="text/plain")
    phrase = f"http_{error.code}" if wording().knows(f"http_{error.code}") else "http_400"
    return render_template("failed.html", phrase=phrase, lines=[]), error.code or 400
