"""Controls, dialogs, the theme and background work."""
