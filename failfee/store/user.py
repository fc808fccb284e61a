"""Who is running this program, for the audit trail."""

import getpass
import os


def current_user() -> str:
    """Return the person's login name. Under sudo, that is the user who ran sudo."""
    try:
        name = os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"
    return name.encode(errors="replace").decode()
