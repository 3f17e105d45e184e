"""Format 2. Documents stay as they are, and are upgraded as they are read."""

import json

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
