"""The command `listen`, and what it reads from standard input."""
