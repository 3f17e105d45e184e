"""The tables as they are after the latest migration."""

import sqlalchemy as sa

from storage.documents.upgrades import FORMAT

REVISION = f"{FORMAT:04}"
metadata = sa.MetaData()
# Compared by code point on both engines, so that a range of the index is the texts with one beginning.
_Folded = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")

format_version = sa.Table("alembic_version", metadata, sa.Column("version_num", sa.String(32), primary_key=True))

patients = sa.Table(
    "patients",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("revision", sa.Integer, nullable=False),
    sa.Column("identifier", sa.Text, nullable=False),
    sa.Column("family_name", sa.Text, nullable=False),
    sa.Column("given_name", sa.Text, nullable=False),
    sa.Column("birth_date", sa.Date, index=True),
    sa.Column("sex", sa.Text),
    sa.Column("height_cm", sa.Double),
    sa.Column("weight_kg", sa.Double),
    sa.Column("referrer", sa.Text, nullable=False),
    sa.Column("clinical_question", sa.Text, nullable=False),
    sa.Column("notes", sa.Text, nullable=False),
    sa.Column("archived", sa.Boolean, nullable=False),
    sa.Column("simulated", sa.Boolean, nullable=False),
    sa.Column("folded_identifier", _Folded, nullable=False, unique=True),
    sa.Column("folded_name", _Folded, nullable=False, index=True),
    sqlite_autoincrement=True,
)

# A patient is found by the beginning of any of these.
search_terms = sa.Table(
    "search_terms",
    metadata,
    sa.Column("term", _Folded, primary_key=True),
    sa.Column("patient_id", sa.ForeignKey("patients.id"), primary_key=True),
    sa.Index("ix_search_terms_patient", "patient_id", "term"),
    sqlite_with_rowid=False,
)

# The IDs of records that were merged into another, which still lead to it.
former_identifiers = sa.Table(
    "former_identifiers",
    metadata,
    sa.Column("folded_identifier", _Folded, primary_key=True),
    sa.Column("patient_id", sa.ForeignKey("patients.id"), nullable=False, index=True),
)

# What a record was called before its ID was corrected or it was merged. Unlike a former identifier, such an ID may
# be given to somebody else, so it counts only together with the record's number.
earlier_identities = sa.Table(
    "earlier_identities",
    metadata,
    sa.Column("folded_identifier", _Folded, primary_key=True),
    sa.Column("record_number", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("patient_id", sa.ForeignKey("patients.id"), nullable=False, index=True),
)

examinations = sa.Table(
    "examinations",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("revision", sa.Integer, nullable=False),
    sa.Column("uid", sa.Text, nullable=False, unique=True),
    sa.Column("patient_id", sa.ForeignKey("patients.id"), nullable=False, index=True),
    sa.Column("began_at", sa.DateTime, nullable=False),
    sa.Column("checksum", sa.Text, nullable=False),
    sa.Column("document", sa.Text, nullable=False),
    sqlite_autoincrement=True,
)

# `document` is the whole study as JSON and `checksum` its SHA-256; most other columns repeat what lists need.
studies = sa.Table(
    "studies",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True),
    sa.Column("revision", sa.Integer, nullable=False),
    sa.Column("uid", sa.Text, nullable=False, unique=True),
    sa.Column("patient_id", sa.ForeignKey("patients.id"), nullable=False, index=True),
    sa.Column("protocol_name", sa.Text, nullable=False, index=True),
    sa.Column("title", sa.Text, nullable=False),
    sa.Column("recorded_at", sa.DateTime, nullable=False),
    sa.Column("state", sa.Text, nullable=False),
    sa.Column("in_progress", sa.Boolean, nullable=False),
    sa.Column("amendment_reason", sa.Text, nullable=False),
    sa.Column("checksum", sa.Text, nullable=False),
    sa.Column("document", sa.Text, nullable=False),
    # Beside the document, so that they can change without touching a seal.
    sa.Column("named_patients", sa.Text, nullable=False, server_default=""),
    sa.Column("patient_confirmed_by", sa.Text, nullable=False, server_default=""),
    sa.Column("patient_on_arrival", sa.Text, nullable=False, server_default=""),
    sa.Column("examination_id", sa.Integer, index=True),  # Never null; SQLite cannot add a column otherwise.
    sa.Index("ix_studies_waiting", "state", "in_progress", "id"),
    sqlite_autoincrement=True,
)

# Little-endian float64 under its SHA-256. Rows are never changed, so no edit can harm a recording.
waves = sa.Table(
    "waves",
    metadata,
    sa.Column("study_id", sa.ForeignKey("studies.id"), primary_key=True),
    sa.Column("digest", sa.Text, primary_key=True),
    sa.Column("samples", sa.LargeBinary, nullable=False),
)

imported_files = sa.Table(
    "imported_files",
    metadata,
    sa.Column("study_id", sa.ForeignKey("studies.id"), primary_key=True),
    sa.Column("fingerprint", sa.Text, primary_key=True, index=True),
)

library = sa.Table(
    "library",
    metadata,
    sa.Column("kind", sa.Text, primary_key=True),
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("document", sa.Text, nullable=False),
)

# A study as it was signed, with its PDF. `patient_id` is whom the PDF names, wherever the study is filed now.
signed_versions = sa.Table(
    "signed_versions",
    metadata,
    sa.Column("study_id", sa.ForeignKey("studies.id"), primary_key=True),
    sa.Column("version", sa.Integer, primary_key=True),
    sa.Column("patient_id", sa.ForeignKey("patients.id"), nullable=False, index=True),
    sa.Column("seal", sa.Text, nullable=False, index=True),
    sa.Column("document", sa.Text, nullable=False),
    sa.Column("pdf", sa.LargeBinary, nullable=False),
)

# Reports of which an archive has told that they were replaced by a version that is not here.
superseded_reports = sa.Table("superseded_reports", metadata, sa.Column("pdf_digest", sa.Text, primary_key=True))

accounts = sa.Table(
    "accounts",
    metadata,
    sa.Column("login", sa.Text, primary_key=True),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("roles", sa.Text, nullable=False),
    sa.Column("active", sa.Boolean, nullable=False),
    sa.Column("password_hash", sa.Text, nullable=False),
    sa.Column("failed_attempts", sa.Integer, nullable=False),
    sa.Column("failed_at_s", sa.Double, nullable=False),
)

# Names patients and studies by number alone, so that it can outlive their erasure.
audit_log = sa.Table(
    "audit_log",
    metadata,
    sa.Column("number", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True, autoincrement=False),
    sa.Column("at", sa.Text, nullable=False),
    sa.Column("who", sa.Text, nullable=False),
    sa.Column("workstation", sa.Text, nullable=False),
    sa.Column("action", sa.Text, nullable=False),
    sa.Column("what", sa.Text, nullable=False),
    sa.Column("patient_id", sa.Integer, index=True),
    sa.Column("study_id", sa.Integer, index=True),
    sa.Column("seal", sa.Text, nullable=False),
    sa.Column("digest", sa.Text, nullable=False),
)

# One row: where the log ends. Without it a log that has lost its last entries would still be a chain.
audit_end = sa.Table(
    "audit_end",
    metadata,
    sa.Column("number", sa.BigInteger, nullable=False),
    sa.Column("digest", sa.Text, nullable=False),
)

_APPEND_ONLY = {
    "sqlite": [
        f"CREATE TRIGGER audit_log_no_{verb} BEFORE {verb} ON audit_log"
        " BEGIN SELECT RAISE(ABORT, 'the audit log is append-only'); END"
        for verb in ("update", "delete")
    ],
    "postgresql": [
        "CREATE FUNCTION refuse_audit_change() RETURNS trigger LANGUAGE plpgsql"
        " AS $$ BEGIN RAISE EXCEPTION 'the audit log is append-only'; END $$",
        "CREATE TRIGGER audit_log_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON audit_log"
        " FOR EACH STATEMENT EXECUTE FUNCTION refuse_audit_change()",
    ],
}


def create(connection: sa.Connection) -> None:
    """What the migrations would arrive at, without the wait for Alembic."""
    metadata.create_all(connection, checkfirst=False)
    for statement in _APPEND_ONLY[connection.dialect.name]:
        connection.exec_driver_sql(statement)
    connection.execute(audit_end.insert().values(number=0, digest=""))
    connection.execute(format_version.insert().values(version_num=REVISION))
