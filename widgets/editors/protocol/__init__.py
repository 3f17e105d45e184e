"""The form in which a protocol is changed."""
