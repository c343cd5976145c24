"""Sparse precision matrices from rows with missing values (Kolar and Xing 2012)."""

from panelplan_solvers.glasso.estimators import MGLasso, MissGLasso, PGLasso
from panelplan_solvers.glasso.solver import UnboundedError

__all__ = ["MGLasso", "MissGLasso", "PGLasso", "UnboundedError"]
