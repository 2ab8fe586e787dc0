"""Sparkplug B: its settings, its payloads, and the host that follows edge nodes."""
