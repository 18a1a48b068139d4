"""What every chart is made of: its style, its marks, and blocks packed for the page."""
