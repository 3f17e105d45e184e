"""The dialogs for signing, correcting and administering records. Each is loaded when it is first asked for."""
