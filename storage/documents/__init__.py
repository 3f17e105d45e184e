"""What is stored as JSON or TOML, under a format number with a chain of upgrades."""
