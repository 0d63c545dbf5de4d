"""Telling failed channels: in training events, so that they do no harm, and in queries, so that they are left out."""
