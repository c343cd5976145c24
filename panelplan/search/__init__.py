"""Finding designs: CP-SAT proposes and proves, annealing refines, SDP widths decide."""

from panelplan.search.driver import search

__all__ = ["search"]
