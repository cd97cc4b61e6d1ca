"""Reads OpenDSS scripts: `script` builds the circuit as OpenDSS would, and `mapping` turns it into entries."""
