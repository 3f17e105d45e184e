"""From what a file holds to the traces of a study: epochs, channels, sides and sites."""
