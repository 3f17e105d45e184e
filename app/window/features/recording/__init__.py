"""Recording a test: routine ones beside the scope, and special ones step by step."""
