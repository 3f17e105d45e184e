"""How traces are laid out, shared by the screen and the printed page."""
