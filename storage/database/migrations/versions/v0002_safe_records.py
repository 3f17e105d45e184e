"""Format 2. Documents stay as they are, and are upgraded as they are read."""

import hashlib
import json
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_Folded = sa.Text().with_variant(sa.Text(collation="C"), "postgresql")


def _note_patients_as_they_are() -> None:
    """The analyses of format 1 are taken to have read the patient's data as they stand now."""
    connection = op.get_bind()
    query = sa.text("SELECT id, birth_date, sex, height_cm, weight_kg FROM patients")
    noted = [
        {"id": row.id, "facts": json.dumps({k: v for k, v in row._mapping.items() if k != "id"}, default=str)}
        for row in connection.execute(query)
    ]
    if noted:
        connection.execute(sa.text("UPDATE studies SET patient_on_arrival = :facts WHERE patient_id = :id"), noted)


def _group_studies(examinations: sa.Table) -> None:
    """Studies that were signed in one report become one examination, and so do a patient's drafts of one day."""
    connection = op.get_bind()
    seals = connection.execute(sa.text("SELECT study_id, seal FROM signed_versions ORDER BY version"))
    reports = {row.study_id: row.seal.split()[0] for row in seals}
    query = sa.text(
        "SELECT s.id, s.uid, s.patient_id, s.recorded_at, s.state, p.clinical_question, p.referrer"
        " FROM studies s JOIN patients p ON p.id = s.patient_id ORDER BY s.recorded_at, s.id"
    ).columns(recorded_at=sa.DateTime)
    groups: dict[object, list[sa.Row[Any]]] = {}
    for row in connection.execute(query):
        groups.setdefault(
            (row.patient_id, row.state == "draft", reports.get(row.id) or row.recorded_at.date()), []
        ).append(row)
    for rows in groups.values():
        first, uid = rows[0], hashlib.sha256(rows[0].uid.encode()).hexdigest()[:32]
        content = {"began_at": first.recorded_at.isoformat(), "uid": uid}
        if first.state == "draft":  # A signed report says for itself what was asked.
            content |= {"question": first.clinical_question, "referrer": first.referrer}
        document = json.dumps({"format": 2, "kind": "examination", "content": content})
        stored = {"revision": 1, "uid": uid, "patient_id": first.patient_id, "began_at": first.recorded_at}
        stored |= {"document": document, "checksum": hashlib.sha256(document.encode()).hexdigest()}
        number = connection.scalar(examinations.insert().returning(examinations.c.id), stored)
        joining = [{"number": number, "id": row.id} for row in rows]
        connection.execute(sa.text("UPDATE studies SET examination_id = :number WHERE id = :id"), joining)


def upgrade() -> None:
    for name in ("named_patients", "patient_confirmed_by", "patient_on_arrival"):
        op.add_column("studies", sa.Column(name, sa.Text, nullable=False, server_default=""))
    _note_patients_as_they_are()
    op.create_table(
        "earlier_identities",
        sa.Column("folded_identifier", _Folded, primary_key=True),
        sa.Column("record_number", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("patient_id", sa.Integer, sa.ForeignKey("patients.id"), nullable=False, index=True),
    )
    op.create_table("superseded_reports", sa.Column("pdf_digest", sa.Text, primary_key=True))
    examinations = op.create_table(
        "examinations",
        sa.Column("id", sa.Integer, primary_key=True),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("uid", sa.Text, nullable=False, unique=True),
        sa.Column("patient_id", sa.Integer, sa.ForeignKey("patients.id"), nullable=False, index=True),
        sa.Column("began_at", sa.DateTime, nullable=False),
        sa.Column("checksum", sa.Text, nullable=False),
        sa.Column("document", sa.Text, nullable=False),
        sqlite_autoincrement=True,
    )
    op.add_column("studies", sa.Column("examination_id", sa.Integer))
    op.create_index("ix_studies_examination_id", "studies", ["examination_id"])
    _group_studies(examinations)
