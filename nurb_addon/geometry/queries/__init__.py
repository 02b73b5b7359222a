"""Questions about the exact shape, each for whole arrays of inputs."""

from .arc_length import even_parameters, even_points, length, parameters_at_length
from .bending import SurfaceCurvature, curvature, curvature_vector, surface_curvature
from .closest import ClosestPoints, closest_point
from .rays import RayHits, ray_hits

__all__ = [
    "ClosestPoints",
    "RayHits",
    "SurfaceCurvature",
    "closest_point",
    "curvature",
    "curvature_vector",
    "even_parameters",
    "even_points",
    "length",
    "parameters_at_length",
    "ray_hits",
    "surface_curvature",
]
