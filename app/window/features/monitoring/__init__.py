"""Following responses through an operation."""

WIZARDS = {"monitoring": "app.window.features.monitoring.screen"}
