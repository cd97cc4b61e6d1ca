"""A grid as plain arrays: topology, admittances, injections and solved states."""
