"""The exact model, for tiny problems."""
