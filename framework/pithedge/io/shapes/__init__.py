"""Surfaces, solids and outlines: DXF, OBJ, STL and OMF."""
