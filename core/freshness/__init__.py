"""Whether what was computed or written still fits the study and the patient."""
