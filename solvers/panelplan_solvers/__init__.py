"""Bounds and estimators for data in which some variables are never seen together. Arrays in, arrays out."""
