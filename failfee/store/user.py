"""Who is running this program, for the audit trail."""

import getpass
import os
import sys


def current_user() -> str:
    """Return the person's login name. Under sudo, that is the user who ran sudo."""
    try:
        name = os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return f"uid {os.getuid()}" if sys.platform != "win32" else "unknown"
    return name.encode(errors="replace").decode()
