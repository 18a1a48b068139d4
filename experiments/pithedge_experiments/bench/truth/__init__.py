"""The blind test: drill ground whose grades are known, and score the forecast made from holes."""
