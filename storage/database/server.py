"""PostgreSQL servers."""

import re

import sqlalchemy as sa

from core.errors import DawsonError, MissingExtraError

LOCK_WAIT_S = 10.0
_WRITERS_LOCK = int.from_bytes(b"Dawson")
# A cut cable must end in an error within seconds, where the operating system would wait for many minutes.
_PATIENCE = {
    "connect_timeout": "5",
    "keepalives_idle": "10",
    "keepalives_interval": "3",
    "keepalives_count": "3",
    "tcp_user_timeout": "15000",
}


def is_server(location: object) -> bool:
    return bool(re.match(r"[\w+]{2,}://", str(location)))


def parse(address: str) -> sa.URL:
    """The message never repeats the address, which may hold a password."""
    wrong = DawsonError("Write the server's address as postgresql://USER@HOST:PORT/DATABASE.")
    try:
        url = sa.make_url(address)
    except (sa.exc.ArgumentError, ValueError):
        raise wrong from None
    # An unescaped @ or / in a password would leave part of it in the host or the database's name.
    if url.get_backend_name() not in ("postgresql", "postgres") or not url.database or address.count("@") > 1:
        raise wrong
    if "@" in url.database or not (url.host or url.query.get("host")):
        raise wrong
    if password := url.query.get("password"):
        url = url.set(password=str(password))
    return url.set(drivername="postgresql").difference_update_query(["password"])


def without_password(url: sa.URL) -> str:
    bare = sa.URL.create(url.drivername, url.username, None, url.host, url.port, url.database, url.query)
    return bare.difference_update_query(["sslpassword"]).render_as_string()


def engine_for(url: sa.URL) -> sa.Engine:
    try:
        import psycopg  # noqa: F401
    except ImportError as error:
        raise MissingExtraError("A database on a server", "postgresql") from error
    settings = {name: value for name, value in _PATIENCE.items() if name not in url.query}
    return sa.create_engine(
        url.set(drivername="postgresql+psycopg"),
        connect_args=settings | {"client_encoding": "utf8", "application_name": "Dawson"},
        pool_pre_ping=True,
        hide_parameters=True,
    )


def begin_writing(connection: sa.Connection) -> None:
    """Writers take turns, as in SQLite, so that checks hold until the commit and the audit log is one chain.

    The server ends the turn of a workstation that has fallen silent.
    """
    connection.exec_driver_sql(
        f"SET LOCAL lock_timeout = {round(1000 * LOCK_WAIT_S)}; SET LOCAL idle_in_transaction_session_timeout = '30s';"
        f" SET LOCAL synchronous_commit = on; SELECT pg_advisory_xact_lock({_WRITERS_LOCK})"
    )


def begin_reading(connection: sa.Connection) -> None:
    connection.exec_driver_sql("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ, READ ONLY")
