"""Blood flow by hydrogen clearance, after Kamath (1987), part II. An animal research method, not a clinical test."""

METHODS = ("blood-flow", "electrode-temperature")
