"""Readers of other tools' files. Each reads the format as written, then maps it to the model."""
