"""Which tests an examination holds, in which order, and how far each has come."""
