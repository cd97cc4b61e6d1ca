"""Distributions, their correlation, and the drawing of samples."""
