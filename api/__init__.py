"""gridrisk: a language and interpreter for power systems under uncertainty.

Only the names in `__all__` are public. The sub-packages are internal and may change in any release.
"""

from .app.version import VERSION as __version__

__all__ = ["__version__"]
