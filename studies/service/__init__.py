"""The web server and the workers as processes."""
