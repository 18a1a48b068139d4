"""The join between a long-term plan and the short-horizon studies, in both directions."""
