"""The SQLAlchemy database. Functions take a connection, so the caller sets the transaction."""
