"""Phases: their design, their order, and schedules within them."""
