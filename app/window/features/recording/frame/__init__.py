"""What every wizard shares: moving between steps, storing the study, and running a source."""
