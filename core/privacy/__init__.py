"""What may leave the laboratory without naming a patient."""
