"""Frozen, validated domain objects. Nothing here reads or writes a file."""
