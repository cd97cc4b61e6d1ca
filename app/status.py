"""The command's exit statuses."""

DONE = 0
ASSERT_FAILED = 1  # also `fmt --check`, when a file would change
BAD_INPUT = 2
NOT_COMPUTED = 3
INTERRUPTED = 130
PIPE_CLOSED = 141
