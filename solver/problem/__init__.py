"""The one convex problem behind all models, and its parts: penalty, nuisance and kernel."""
