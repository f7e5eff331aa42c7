"""What a depth camera shows, and what it leaves hidden."""

from skillmend.perception.boxes import Box
from skillmend.perception.camera import Camera, DepthImage, Percept
from skillmend.perception.clouds import clusters, fit_upright_box
from skillmend.perception.occlusion import UNRECOGNISED, Occlusion, Shadow, model_occlusion

__all__ = [
    "UNRECOGNISED",
    "Box",
    "Camera",
    "DepthImage",
    "Occlusion",
    "Percept",
    "Shadow",
    "clusters",
    "fit_upright_box",
    "model_occlusion",
]
