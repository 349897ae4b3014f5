"""How long stages tell whoever is watching. Library code never prints."""

from collections.abc import Callable

Progress = Callable[[str], None]
"""Takes one short line that replaces the one before, unless it starts with "warning: " and so must be kept."""


def silent(_: str) -> None:
    """Show nothing."""
