"""The command line and the presentation of results."""
