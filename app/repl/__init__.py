"""The prompt. `loop` and what it imports at the top stay light, so that the prompt shows before the engine loads."""
