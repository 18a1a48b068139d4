"""Sweeps: many variants of one study, run side by side and then compared."""
