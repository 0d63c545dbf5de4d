"""The classifier behind scikit-learn's interface. Nothing else imports scikit-learn."""
