"""The production search: crayfish that each run a compiled annealer."""
