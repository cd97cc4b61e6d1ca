"""The validated description of a grid."""
