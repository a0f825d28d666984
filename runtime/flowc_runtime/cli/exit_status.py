"""The exit statuses of the `flowc` command."""

ANSWER = 0
NO_ANSWER = 1
BAD_INPUT = 2
FAULT = 3
INTERRUPTED = 130
