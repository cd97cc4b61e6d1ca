"""Voltage stability: the Q-V modes of a solved state, and how far its load can grow."""
