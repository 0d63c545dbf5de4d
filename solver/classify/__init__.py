"""From events to answers. `classifier.Classifier` is the one path."""
