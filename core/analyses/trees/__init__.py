"""The shape of a waveform as a skeletal tree (Ramakrishnan 1989, chapter 6)."""

METHODS = ("tree-matching",)
