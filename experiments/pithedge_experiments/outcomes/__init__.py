"""Plans that have been judged, alone and side by side."""
