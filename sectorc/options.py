"""What can be chosen about a build."""

from dataclasses import dataclass

STRATEGIES = ("geometric", "iterative")


@dataclass(frozen=True)
class BuildOptions:
    """`physical` adds deformed kernels. `fixed` pairs parameters with values, as text, that replace them in the input.

    With more than `share_above` sectors, those with the same singular rays share one kernel.
    `jobs` limits the cores used.
    """

    strategy: str = "geometric"
    physical: bool = False
    fixed: tuple[tuple[str, str], ...] = ()
    mpi: bool = False
    library: bool = False
    share_above: int = 2500
    jobs: int | None = None
