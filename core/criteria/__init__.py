"""Published rules and anatomy, applied to an examination. Each result carries its evidence."""
