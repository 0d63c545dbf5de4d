"""The two ways from scaled queries to residuals: the sparse models, and kernel ridge regression."""
