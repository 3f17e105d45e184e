"""The patient and wave database, and file formats."""
