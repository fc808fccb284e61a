"""Which rules apply. Every command gets its answer here."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from failfee.domain.settings import ReadSettings
from failfee.read import read_settings
from failfee.rules.file import Rules, load_rules
from failfee.rules.mappings import load_mappings
from failfee.store.home import WAIT_SECONDS, Home, PathLike

if TYPE_CHECKING:  # checking a file needs no database, unless a home remembers the rules
    from failfee.store.store import Store


@dataclass(frozen=True)
class RulesInForce:
    rules: Rules
    name: str
    """The name of the rules file, or empty for the defaults."""
    path: Path | None
    """The file that was read, unless the rules are remembered ones or the defaults."""
    settings: ReadSettings


def rules_in_force(
    given: PathLike | None,
    home: PathLike | None = None,
    *,
    store: "Store | None" = None,
    saved_mappings: bool = True,
    wait_seconds: int = WAIT_SECONDS,
) -> RulesInForce:
    """Return the rules file named, else the home's own, else those it was last given, else the defaults.

    Pass `store` if it is open already. The nightly run leaves out `saved_mappings`, so that nothing done on
    the local page can change a bill.
    """
    place = store.home if store and home is None else Home(home)
    path = Path(given) if given else place.rules_file if place.rules_file.exists() else None
    if path:
        rules, name = load_rules(path), path.name
    elif store:
        rules, name = _remembered(store)
    elif place.store_file.exists():
        from failfee.store.store import reading

        with reading(place, wait_seconds) as opened:
            rules, name = _remembered(opened)
    else:
        rules, name = Rules(), ""
    settings = read_settings(rules, str(path or name))
    if saved_mappings:
        settings = replace(settings, saved_mappings=load_mappings(place.mappings_file))
    return RulesInForce(rules, name, path, settings)


def _remembered(store: "Store") -> tuple[Rules, str]:
    from failfee.home.reference import rules_name, stored_rules

    given = store.history.reference["rules"]
    return (stored_rules(store, given[-1]["document"]), rules_name(store) or "") if given else (Rules(), "")
