"""One module a way of running a test. Each has `start(workstation, protocol)`."""
