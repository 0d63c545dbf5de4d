"""Long recordings: what happened when."""
