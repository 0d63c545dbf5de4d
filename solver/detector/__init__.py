"""The detector that marked recordings teach: from samples to frames, to scores, to events."""
