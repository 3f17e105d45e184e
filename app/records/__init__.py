"""The laboratory's records: accounts, audit, patients, examinations and backups."""
