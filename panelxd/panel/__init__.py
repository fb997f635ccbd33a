"""Entity and time axes, input checks and formulas: the only reader of user data. Internal."""
