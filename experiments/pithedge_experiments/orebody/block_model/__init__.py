"""From the rows of a block model, in any layout, to whole blocks on a grid."""
