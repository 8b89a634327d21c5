"""From a result to a picture.

`focus` says what matters, `placement` where each node goes, `compose` turns both into the shapes
of `scene`, and `svg` and `png` paint those. A point is a complex number, `x + yj`, throughout.
"""
