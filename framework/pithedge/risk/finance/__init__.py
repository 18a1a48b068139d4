"""The business case of an evaluated plan: its cash flow, returns, production and reserves."""
