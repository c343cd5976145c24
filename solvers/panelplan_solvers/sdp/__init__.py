"""The machinery behind `panelplan_solvers.intervals`: reductions, and the solvers of what they leave."""
