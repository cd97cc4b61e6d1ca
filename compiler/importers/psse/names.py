"""The names that a RAW file's elements get."""


def bus_name(number: int) -> str:
    """A minus sign only marks the metered end of a branch."""
    return str(abs(number))


def element_name(prefix: str, *parts: str) -> str:
    """Such as `L101_102_1`, for circuit 1 from bus 101 to bus 102."""
    return prefix + "_".join("_".join(part.split()) for part in parts)
