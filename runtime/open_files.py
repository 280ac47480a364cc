"""Room for the files and sockets that beds hold open. Without it, liblsl fails to connect and says little."""

from breathwatch.runtime.console import complain
from breathwatch.runtime.system import allow_open_files

# Measured on Linux; docs/systems.md has the figures.
_AT_REST = 64  # The process takes 17. The rest is for pages, reports, searches and staging.
_PER_BED = 3  # Its recording, the next at a roll-over, and the broker.
_PER_INLET = 11
_PER_OUTLET = 18  # With one reader.
_PER_LOCAL_OUTLET = 10  # One that only this machine can find has no multicast sockets.
_SPARE = 4  # More pages may be open, a device may add streams, and a reconnect holds two inlets.


def make_room(*, beds: int = 0, inlets: int = 0, outlets: int = 0, local_outlets: int = 0) -> None:
    """Raise the limit on open files, and say so if the system's own is too low."""
    needed = _AT_REST + _PER_BED * beds + _PER_INLET * inlets + _PER_OUTLET * outlets
    needed += _PER_LOCAL_OUTLET * local_outlets
    limit = allow_open_files(_SPARE * needed)
    if limit < needed:
        complain(
            f"about {needed} open files are needed, and the system allows {limit:.0f}, so streams may fail "
            "to connect and nights to be saved: raise the hard limit (ulimit -Hn, or LimitNOFILE for a "
            f"service) to {_SPARE * needed}, or run fewer beds"
        )
