"""Stockpiles as they truly mix, and the grades at which plans take them."""
