"""Presenting results: evaluation tables and reports, scan timelines as text, and events as plots or sound."""
