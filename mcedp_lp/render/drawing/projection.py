"""A graph's own coordinates, as points of the plane."""

from __future__ import annotations

import numpy as np

from mcedp_lp.costs import Array
from mcedp_lp.graph import Graph

_TURN = 2 * np.pi
#: Within this angle of its centre, an azimuthal map stretches lengths by about a tenth at most.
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
        points[known] = _projected(graph, np.radians(x), np.radians(y))
    else:
        points[known] = x + 1j * y
    return points


def on_the_globe(longitude: Array, latitude: Array) -> Array:
    """Longitudes may run from -180 to 180, or from 0 to 360."""
    return (longitude >= -180) & (longitude <= 360) & (np.abs(latitude) <= 90)


def _projected(graph: Graph, longitude: Array, latitude: Array) -> Array:
    """Lambert's azimuthal equal-area map for a region, and an equirectangular one for the world."""
    equatorial = (np.cos(latitude) * np.exp(1j * longitude)).mean()
    middle = np.arctan2(np.sin(latitude).mean(), abs(equatorial))
    turn = longitude - np.angle(equatorial)
    across = np.cos(latitude) * np.cos(turn)
    nearness = np.sin(middle) * np.sin(latitude) + np.cos(middle) * across
    if nearness.min() < np.cos(_REGIONAL):
        return (longitude - _seam(graph)) % _TURN * _WORLD_SQUEEZE + 1j * latitude
    east = np.cos(latitude) * np.sin(turn)
    north = np.cos(middle) * np.sin(latitude) - np.sin(middle) * across
    points: Array = (east + 1j * north) * np.sqrt(2 / (1 + nearness))
    return points


def _seam(graph: Graph) -> float:
    """The longitude at the west end of a world map: where the fewest edges are cut in two."""
    longitude = np.radians(np.asarray(graph.coordinates, dtype=np.float64)[:, 0]) % _TURN
    meridians = np.unique(longitude[np.isfinite(longitude)])
    ends = np.stack([longitude[graph.tails], longitude[graph.heads]])
    west, east = np.sort(ends[:, np.isfinite(ends).all(axis=0)], axis=0)
    # An edge takes the short way round: between its ends, or everywhere but there.
    sign = np.where(east - west > np.pi, -1, 1)
    starts, stops = (
        np.bincount(np.searchsorted(meridians, end) + 1, sign, len(meridians) + 1)
        for end in (west, east)
    )
    crossings = np.cumsum(starts - stops)[:-1]
    gaps = np.diff(meridians, prepend=meridians[-1] - _TURN)
    best = np.lexsort((-gaps, crossings))[0]
    return float(meridians[best] - gaps[best] / 2)
