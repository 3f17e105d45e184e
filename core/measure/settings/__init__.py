"""The numbers that decide where markers go and what is doubted, each with its source or reason.

One without a source is Dawson's own, set on simulated patients and on the recordings named in the validation page.
Tests pin them all; after a change, run the benchmarks `measure`, `faults` and `labelled_recordings` again.
"""
