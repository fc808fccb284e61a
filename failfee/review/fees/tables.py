"""Names that `claims` and `passthrough` still import from here."""

from failfee.domain.settings import ReadSettings
from failfee.home.rules_in_force import rules_in_force
from failfee.read.layouts.clients import CLIENTS, INCOMING, PARS
from failfee.read.sources.files import PathLike
from failfee.rules.file import Rules

__all__ = ["CLIENTS", "INCOMING", "PARS", "rules_and_settings"]


def rules_and_settings(path: PathLike | None) -> tuple[Rules, ReadSettings]:
    in_force = rules_in_force(path)
    return in_force.rules, in_force.settings
