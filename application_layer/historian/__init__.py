"""Loads a historian's CSV export through the mapping of the live feeds."""
