"""The parts of which a regression's model and results are made."""
