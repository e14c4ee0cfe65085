"""Linear recurrences and differential equations in ep, scalar or coupled."""
