"""A graph's own coordinates, as points of the plane."""

from __future__ import annotations

import numpy as np

from mcedp_lp.costs import Array
from mcedp_lp.graph import Graph

#: Within this angle of its centre, an azimuthal map stretches no direction by more than 10%.
_REGIONAL = np.radians(50)
#: A world map is true to shape at 35 degrees north and south.
_WORLD_SQUEEZE = float(np.cos(np.radians(35)))


def given_points(graph: Graph, nodes: Array) -> Array:
    """The nodes' coordinates, projected if geographic, with north up; NaN where unknown."""
    points = np.full(len(nodes), np.nan, dtype=complex)
    if graph.coordinates is None:
        return points
    rows = np.asarray(graph.coordinates, dtype=np.float64)[nodes]
    known = np.isfinite(rows).all(axis=1)
    x, y = rows[known].T
    if graph.geographic and known.any() and on_the_globe(x, y).all():
        points[known] = _projected(np.radians(x), np.radians(y))
    else:
        points[known] = x + 1j * y
    return points


def on_the_globe(longitude: Array, latitude: Array) -> Array:
    """Longitudes may run from -180 to 180, or from 0 to 360."""
    return (longitude >= -180) & (longitude <= 360) & (np.abs(latitude) <= 90)


def _projected(longitude: Array, latitude: Array) -> Array:
    """Lambert's azimuthal equal-area map for a region, and an equirectangular one for the world."""
    equatorial = (np.cos(latitude) * np.exp(1j * longitude)).mean()
    middle = np.arctan2(np.sin(latitude).mean(), abs(equatorial))
    turn = longitude - np.angle(equatorial)
    across = np.cos(latitude) * np.cos(turn)
    nearness = np.sin(middle) * np.sin(latitude) + np.cos(middle) * across
    if nearness.min() < np.cos(_REGIONAL):
        return _unrolled(longitude) * _WORLD_SQUEEZE + 1j * latitude
    east = np.cos(latitude) * np.sin(turn)
    north = np.cos(middle) * np.sin(latitude) - np.sin(middle) * across
    points: Array = (east + 1j * north) * np.sqrt(2 / (1 + nearness))
    return points


def _unrolled(longitude: Array) -> Array:
    """Longitudes counted eastwards from the widest gap between them, where the map is cut open."""
    around = longitude % (2 * np.pi)
    ordered = np.sort(around)
    gaps = np.diff(ordered, prepend=ordered[-1] - 2 * np.pi)
    unrolled: Array = (around - ordered[gaps.argmax()]) % (2 * np.pi)
    return unrolled
