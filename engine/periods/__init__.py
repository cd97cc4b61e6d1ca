"""Load levels and hours: any load-flow method, run once for each period of a profile."""
