"""One measured figure, and the table that shows it."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """`value` is a ratio taken in one run, unless `unit` says otherwise.

    `detail` gives the absolute numbers behind it. A figure with no bound has no target.
    """

    what: str
    value: float
    detail: str = ""
    at_most: float | None = None
    at_least: float | None = None
    unit: str = "x"

    def row(self) -> str:
        """The figure as a row of a Markdown table."""
        target, verdict = "", ""
        if self.at_most is not None:
            target, verdict = (
                f"<= {self.at_most:g}",
                "met" if self.value <= self.at_most else "MISS",
            )
        elif self.at_least is not None:
            target, verdict = (
                f">= {self.at_least:g}",
                "met" if self.value >= self.at_least else "MISS",
            )
        return (
            f"| {self.what} | {self.value:.3g} {self.unit} | {target} | {verdict} | {self.detail} |"
        )


def report(figures: Iterable[Figure]) -> None:
    """Print `figures` as a Markdown table."""
    print("| What | Result | Target | Verdict | Detail |\n|---|---|---|---|---|")
    for figure in figures:
        print(figure.row(), flush=True)
