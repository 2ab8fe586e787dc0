"""A simulated plant that reaches the platform as a real one does: by messages, and through order entry."""

__all__: list[str] = []  # Private. What Pultra offers to Python is `pultra.__all__`.
