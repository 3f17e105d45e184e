"""The needle examination: its table of muscles, their clips and their motor units."""
