"""Load-flow solvers."""
