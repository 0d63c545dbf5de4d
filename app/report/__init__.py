"""What users are handed: results, a timeline as CSV, and an evaluation as tables or a page."""
