"""What the machine gives: cores, child processes and file descriptors."""
