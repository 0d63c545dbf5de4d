"""How sure an answer is: probabilities and the test for unknown events, fitted and applied."""
