"""Tables, plots, findings and reports on the screen."""
