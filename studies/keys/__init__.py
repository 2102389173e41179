"""Finding the best sharing keys for a goal, from the meter readings of a run."""
