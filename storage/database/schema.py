"""The tables as they are after the latest migration."""

import sqlalchemy as sa

REVISION = "0001"
metadata = sa.MetaData()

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
    sa.Column("folded_identifier", sa.Text, nullable=False, unique=True),
    sa.Column("folded_name", sa.Text, nullable=False, index=True),
    sqlite_autoincrement=True,
)

# `document` is the whole study as JSON; the other columns repeat what lists need.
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
    sa.Column("document", sa.Text, nullable=False),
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
