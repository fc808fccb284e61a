"""The scratch home of `failfee serve --demo`. Everything in it is synthetic."""

import failfee
from failfee.synthetic import write_market, write_participant
from failfee.web.jobs import Job
from failfee.web.workspace import Workspace

_BOOKED_DAYS = 10
"""Enough for an average fail rate, and few enough to open quickly."""
_DROPPED = ("WAL01_202611.csv", "blotter.csv", "clients.csv")


def prepare(state: Workspace, job: Job) -> None:
    """Book two weeks of the synthetic market in the scratch home, and then check a custodian's month."""
    job.step("doing_demo")
    files = write_market(state.scratch / "market")
    extracts = [file for file in files if file.name.startswith("trades_")]
    failfee.run([file for file in files if file not in extracts[_BOOKED_DAYS:]], home=state.home.root)
    load_samples(state, job)


def load_samples(state: Workspace, job: Job) -> None:
    """Drop a synthetic custodian's month-end file, blotter and clients on the page, and check them."""
    for path in write_participant(state.scratch / "samples"):
        if path.name in _DROPPED:
            with path.open("rb") as file:
                state.uploads.add(path.name, file)
    state.run_checks(job)
