"""Unbalanced three-phase feeders: their circuit, load flows and quantities."""
