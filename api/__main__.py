"""`python -m gridrisk`: the same as the `gridrisk` command."""

from .app.cli import main

raise SystemExit(main())
