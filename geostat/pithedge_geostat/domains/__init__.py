"""Where there is rock and ore, and how far the samples speak for them."""
