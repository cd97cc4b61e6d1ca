"""The classes and functions that `import gridrisk` offers."""
