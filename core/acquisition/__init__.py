"""Signal sources and the loop that turns their samples into averages."""
