"""sectorc computes divergent multi-loop Feynman integrals numerically, by sector decomposition."""

from sectorc.api import Compiled, Description, IntegrationWarning, describe, load
from sectorc.errors import InputError, SectorcError, ToolchainError
from sectorc.result import Coefficient, Result
from sectorc.version import VERSION

__version__ = VERSION
__all__ = [
    "Coefficient",
    "Compiled",
    "Description",
    "InputError",
    "IntegrationWarning",
    "Result",
    "SectorcError",
    "ToolchainError",
    "describe",
    "load",
]
