"""The page without a server or a browser, and a month whose figures can be worked out by eye.

A day's fee on $7.3 million at 50 bp is $100.00. The fee file charges A $120.00 where our books have $100.00,
agrees on B, and charges $5.00 for C, which our books lack.
"""

import html
import re
from io import BytesIO
from pathlib import Path
from typing import ClassVar

from jinja2 import BytecodeCache

from failfee.web.app import create_app
from failfee.web.guards import Guards
from failfee.web.workspace import Workspace
from tests.review import planting

PORT = 8400
ORIGIN = f"http://127.0.0.1:{PORT}"
BOOKS = "transaction_id,fee,role,other_cuid\nA,-100.00,S,TATI\nB,-100.00,S,TATI\n"
ODD_BOOKS = BOOKS.replace("fee", "Colonne 7")


def fee_file(name="PTM20_202105.csv", **dollars):
    charged = dollars or {"A": 120, "B": 100, "C": 5}
    rows = [planting.row(trade, proceeds=str(73_000 * fee)) for trade, fee in charged.items()]
    return planting.write_month(Path(name), rows)


def written(name, content):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(content, encoding="utf-8")
    return Path(name)


def text(response):
    """Return what a reader sees."""
    return " ".join(html.unescape(re.sub(r"<[^>]+>", " ", response.text)).split())


def hidden(response, name):
    return re.search(rf'name="{name}" value="([^"]*)"', response.text)[1]


class Compiled(BytecodeCache):
    """Lets the tests' many apps compile each template once."""

    codes: ClassVar = {}

    def load_bytecode(self, bucket):
        bucket.code = self.codes.get(bucket.key)

    def dump_bytecode(self, bucket):
        self.codes[bucket.key] = bucket.code


class Page:
    def __init__(self, home, scratch, demo=False):
        self.workspace, self.guards = Workspace(home, scratch, demo=demo), Guards(PORT)
        self.app = create_app(self.workspace, self.guards)
        self.app.config["SERVER_NAME"] = f"127.0.0.1:{PORT}"
        self.app.jinja_env.bytecode_cache = Compiled()
        self.client = self.app.test_client()
        self.get(f"/static/icon.svg?token={self.guards.token}")

    def get(self, path, status=200, **options):
        response = self.client.get(path, follow_redirects=True, buffered=True, **options)
        assert response.status_code == status, text(response)
        return response

    def send(self, path, headers=None, **form):
        return self.client.post(path, data={"form_token": self.guards.form_token, **form}, headers=headers)

    def post(self, path, **form):
        """Send a form, wait for its work, and return the page that follows."""
        response = self.send(path, **form)
        assert response.status_code == 303, text(response)
        self.workspace.job.wait(None)
        return self.get(response.location)

    def drop(self, *paths, **form):
        return self.post("/files", files=[(BytesIO(path.read_bytes()), path.name) for path in paths], **form)

    def drop_month(self):
        return self.drop(fee_file(), written("books.csv", BOOKS))

    def track_month(self):
        """Return the IDs of the breaks of A and C."""
        self.drop_month()
        return re.findall(r'name="id" value="([^"]+)"', self.post("/track").text)

    def download(self, path, **form):
        shown = self.post(path, **form)
        link = re.search(r'href="(/download/\d+)"', shown.text)
        assert link, text(shown)
        return self.get(link[1]).data
