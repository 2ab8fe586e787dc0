"""Keeps what arrives on disk until every sink has it."""
