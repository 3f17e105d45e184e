"""The parts of a wizard: its list of steps, the electrode diagram and the live traces."""
