"""Text to syntax tree: the grammar, source spans and diagnostics."""
