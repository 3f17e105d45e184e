"""What judging a hearing search needs beyond the detection of any response."""
