"""MineLib's files (Espinoza, Goycoolea, Moreno and Newman 2013)."""
