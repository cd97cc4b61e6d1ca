"""The model, the solvers and the studies. The engine knows no syntax and prints nothing."""
