"""Distances and maps from (longitude, latitude) pairs in degrees."""

import numpy as np

from srp_gym.kernel.arrays import Floats

EARTH_RADIUS_KM = 6371.0088


def great_circle_km(start: Floats, end: Floats) -> Floats:
    (lon1, lat1), (lon2, lat2) = np.radians(start).T, np.radians(end).T
    haversine = (
        np.sin((lat2 - lat1) / 2) ** 2
        + np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    )
    return np.asarray(2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(np.clip(haversine, 0, 1))))


def flat_map(coordinates: Floats) -> Floats:
    """Positions on which east-west and north-south distances have about one scale."""
    scale: Floats = np.array([np.cos(np.radians(np.nanmean(coordinates[:, 1]))), 1.0])
    return coordinates * scale
