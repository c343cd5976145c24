"""Simulated runs of a design, and the merging of real ones."""
