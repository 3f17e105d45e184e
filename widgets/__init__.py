"""Qt views. They show a model and emit what the user did."""
