"""wattpool under another program's clock: as a mosaik simulator, and as an environment for learners."""
