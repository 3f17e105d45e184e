"""Taking the stimulus artifact out of a recording."""

METHODS = (
    "artifact-blanking",
    "artifact-canceller",
    "artifact-comparison",
    "artifact-separation",
    "artifact-subthreshold",
    "artifact-tail",
    "velocity-filter",
)
