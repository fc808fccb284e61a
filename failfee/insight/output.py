"""Where a page or a query's result may be written."""

from pathlib import Path

from failfee.domain.errors import WrongUsage
from failfee.store.home import Home, PathLike


def reports_folder(home: Home) -> Path:
    """Under out/, and apart from the files that `verify` checks."""
    return home.out / "reports"


def checked_output(output: PathLike, home: Home) -> Path:
    """Refuse a name that would damage the books, or pass for tonight's input."""
    path = Path(output)
    if path.exists() and not path.is_file():
        raise WrongUsage(f"{path} is not a plain file; give --output the name of a file to write")
    kept = (home.out, home.archive, home.inbox, home.store_file, home.rules_file)
    real = path.resolve()
    if not real.is_relative_to(reports_folder(home).resolve()) and any(
        real.is_relative_to(place.resolve()) for place in kept
    ):
        raise WrongUsage(
            f"{path} is among the home's own files; write it to {reports_folder(home)} or outside the home"
        )
    return path
