"""Keeping a dictionary's last queries beside the answers, and summing them up."""
