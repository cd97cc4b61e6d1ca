"""Cutting a study into pieces whose results do not depend on who computes them, and the workers that do."""
