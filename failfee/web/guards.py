"""Keeping the page to the person who started it.

Other accounts on the machine can reach 127.0.0.1, and so can any site open in the browser. So every request
needs the token, or the cookie that the token is exchanged for; it must name this server as its host, which
defeats DNS rebinding; and a change must come from one of our own forms.
"""

import secrets

from flask import Flask, Response, abort, request

POLICY = (
    "default-src 'none'; style-src 'self'; script-src 'self'; img-src 'self'; form-action 'self';"
    " base-uri 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": POLICY,
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",  # with no-referrer, a browser sends our own forms with `Origin: null`
    "Cross-Origin-Opener-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Guards:
    def __init__(self, port: int) -> None:
        self.token = secrets.token_hex(24)
        self.form_token = secrets.token_hex(24)
        self._cookie_value = secrets.token_hex(24)
        self._cookie = f"failfee-{port}"  # a browser shares cookies between the ports of a host
        self._single_use: list[str] = []
        suffixes = [f":{port}", ""] if port == 80 else [f":{port}"]
        self._hosts = [host + suffix for host in ("127.0.0.1", "localhost") for suffix in suffixes]

    def address(self, token: str | None = None) -> str:
        return f"http://{self._hosts[0]}/?token={token or self.token}"

    def single_use_address(self) -> str:
        """Return an address to start a browser with. Other accounts can read a command line."""
        self._single_use.append(secrets.token_hex(24))
        return self.address(self._single_use[-1])

    def protect(self, app: Flask) -> None:
        app.before_request(self._check)
        app.after_request(self._finish)

    def _check(self) -> None:
        host = request.headers.get("Host", "").lower()
        if host not in self._hosts:
            abort(403)
        given = request.args.get("token")
        if _same(given, self.token):
            request.environ["failfee.admitted"] = True
        elif used := next((each for each in self._single_use if _same(given, each)), None):
            self._single_use.remove(used)
            request.environ["failfee.admitted"] = True
        elif not _same(request.cookies.get(self._cookie), self._cookie_value):
            abort(403)
        if request.method not in ("GET", "HEAD"):
            own_origin = request.headers.get("Origin", f"http://{host}").lower() == f"http://{host}"
            own_site = request.headers.get("Sec-Fetch-Site", "same-origin") == "same-origin"
            if not (own_origin and own_site and _same(request.form.get("form_token"), self.form_token)):
                abort(403)

    def _finish(self, response: Response) -> Response:
        for name, value in _HEADERS.items():
            response.headers.setdefault(name, value)
        if request.environ.get("failfee.admitted"):
            response.set_cookie(self._cookie, self._cookie_value, httponly=True, samesite="Strict")
        return response


def _same(given: str | None, secret: str) -> bool:
    return secrets.compare_digest((given or "").encode(errors="replace"), secret.encode())
