"""What every other folder builds on: arrays, options, errors and limits."""
