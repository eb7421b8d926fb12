"""A region with discrete variables. Steps work in its relaxation, and choose points of the grid."""
