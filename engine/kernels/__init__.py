"""Compiled loops over blocks of samples. Importing any of them loads numba, so import them late."""
