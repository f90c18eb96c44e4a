"""Find the Prefect server that the user has set up. Prefect is slow to load, so it is asked only if one may exist."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from seasonpool.domain.environment import loading, quiet, variables
from seasonpool.domain.settings import Settings


def users_server(settings: Settings) -> str | None:
    """Return the URL of the user's server, or None. Inside a flow of the user's, "" stands for that flow's server."""
    if inside_a_flow():
        return "" if settings.prefect_url in (None, _current_url()) else settings.prefect_url
    if named := settings.prefect_url or os.environ.get("PREFECT_API_URL"):
        return named
    return _current_url() if "prefect" in sys.modules or _has_settings_file() else None


def inside_a_flow() -> bool:
    context = sys.modules.get("prefect.context")
    return bool(context and (context.FlowRunContext.get() or context.TaskRunContext.get()))


def _current_url() -> str | None:
    with variables(quiet()), loading():
        from prefect.settings import get_current_settings

        return get_current_settings().api.url or None


def _has_settings_file() -> bool:
    home = Path(os.environ.get("PREFECT_HOME") or "~/.prefect").expanduser()
    for path in (home / "profiles.toml", Path(".env"), Path("pyproject.toml")):
        with suppress(OSError):
            if b"prefect" in path.read_bytes().lower():
                return True
    return "PREFECT_PROFILES_PATH" in os.environ or Path("prefect.toml").is_file()
