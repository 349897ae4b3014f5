"""The failures that sectorc reports to its users."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Place:
    """Where something was written: a file (or "command line"), and a line if it has one."""

    source: str
    line: int | None = None

    def __str__(self) -> str:
        return self.source if self.line is None else f"{self.source}:{self.line}"


COMMAND_LINE = Place("command line")


class SectorcError(Exception):
    """A failure with a message for people, and the exit status that goes with it."""

    status = 1


class InputError(SectorcError):
    """The input is at fault."""

    status = 2

    def __init__(self, message: str, place: Place | None = None) -> None:
        super().__init__(message if place is None else f"{place}: {message}")


class ToolchainError(SectorcError):
    """A compiler, meson or the binary is missing or failed."""
