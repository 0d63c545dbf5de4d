"""What users are handed: results, stretches as text, and an evaluation as tables or a page."""
