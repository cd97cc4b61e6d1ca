"""Generation adequacy: all capacity against all load, with no network between them."""
