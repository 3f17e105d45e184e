"""The first format. A released migration is never edited, so it shares nothing with `schema`."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

_Folded = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")
_REFUSAL = "'the audit log is append-only'"


def _texts(*names: str) -> list[sa.Column[str]]:
    return [sa.Column(name, sa.Text, nullable=False) for name in names]


def _patient_id() -> sa.Column[int]:
    return sa.Column("patient_id", sa.Integer, sa.ForeignKey("patients.id"), nullable=False, index=True)


def _study_id() -> sa.Column[int]:
    return sa.Column("study_id", sa.Integer, sa.ForeignKey("studies.id"), primary_key=True)


def _create_patients() -> None:
    op.create_table(
        "patients",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("revision", sa.Integer, nullable=False),
        *_texts("identifier", "family_name", "given_name", "referrer", "clinical_question", "notes"),
        sa.Column("birth_date", sa.Date, index=True),
        sa.Column("sex", sa.Text),
        *(sa.Column(name, sa.Double) for name in ("height_cm", "weight_kg")),
        *(sa.Column(name, sa.Boolean, nullable=False) for name in ("archived", "simulated")),
        sa.Column("folded_identifier", _Folded, nullable=False, unique=True),
        sa.Column("folded_name", _Folded, nullable=False, index=True),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "search_terms",
        sa.Column("term", _Folded, primary_key=True),
        sa.Column("patient_id", sa.Integer, sa.ForeignKey("patients.id"), primary_key=True),
        sqlite_with_rowid=False,
    )
    op.create_index("ix_search_terms_patient", "search_terms", ["patient_id", "term"])
    op.create_table("former_identifiers", sa.Column("folded_identifier", _Folded, primary_key=True), _patient_id())


def _create_studies() -> None:
    op.create_table(
        "studies",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("revision", sa.Integer, nullable=False),
        _patient_id(),
        sa.Column("uid", sa.Text, nullable=False, unique=True),
        sa.Column("protocol_name", sa.Text, nullable=False, index=True),
        sa.Column("recorded_at", sa.DateTime, nullable=False),
        sa.Column("in_progress", sa.Boolean, nullable=False),
        *_texts("title", "state", "amendment_reason", "checksum", "document"),
        sqlite_autoincrement=True,
    )
    op.create_index("ix_studies_waiting", "studies", ["state", "in_progress", "id"])
    op.create_table(
        "waves",
        _study_id(),
        sa.Column("digest", sa.Text, primary_key=True),
        sa.Column("samples", sa.LargeBinary, nullable=False),
    )
    op.create_table("imported_files", _study_id(), sa.Column("fingerprint", sa.Text, primary_key=True, index=True))
    op.create_table(
        "signed_versions",
        _study_id(),
        sa.Column("version", sa.Integer, primary_key=True),
        _patient_id(),
        sa.Column("seal", sa.Text, nullable=False, index=True),
        *_texts("document"),
        sa.Column("pdf", sa.LargeBinary, nullable=False),
    )


def _create_audit_log() -> None:
    op.create_table(
        "audit_log",
        sa.Column("number", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True, autoincrement=False),
        *(sa.Column(name, sa.Integer, index=True) for name in ("patient_id", "study_id")),
        *_texts("at", "who", "workstation", "action", "what", "seal", "digest"),
    )
    op.create_table("audit_end", sa.Column("number", sa.BigInteger, nullable=False), *_texts("digest"))
    op.execute("INSERT INTO audit_end VALUES (0, '')")
    if op.get_bind().dialect.name == "sqlite":
        for verb in ("update", "delete"):
            refuse = f"BEGIN SELECT RAISE(ABORT, {_REFUSAL}); END"
            op.execute(f"CREATE TRIGGER audit_log_no_{verb} BEFORE {verb} ON audit_log {refuse}")
        return
    refuse = f"$$ BEGIN RAISE EXCEPTION {_REFUSAL}; END $$"
    op.execute(f"CREATE FUNCTION refuse_audit_change() RETURNS trigger LANGUAGE plpgsql AS {refuse}")
    op.execute(
        "CREATE TRIGGER audit_log_no_change BEFORE UPDATE OR DELETE OR TRUNCATE ON audit_log"
        " FOR EACH STATEMENT EXECUTE FUNCTION refuse_audit_change()"
    )


def upgrade() -> None:
    _create_patients()
    _create_studies()
    _create_audit_log()
    op.create_table(
        "library", *(sa.Column(name, sa.Text, primary_key=True) for name in ("kind", "name")), *_texts("document")
    )
    op.create_table(
        "accounts",
        sa.Column("login", sa.Text, primary_key=True),
        *_texts("name", "roles", "password_hash"),
        sa.Column("active", sa.Boolean, nullable=False),
        sa.Column("failed_attempts", sa.Integer, nullable=False),
        sa.Column("failed_at_s", sa.Double, nullable=False),
    )
