"""Syntax tree to checked model and plan: names, units, importers and lowering."""
