"""Outage data: estimated from records, and reduced from components in series and in parallel."""
