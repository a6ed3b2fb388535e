"""ARCH-COMP's chasing cars, after Hu, Lygeros and Sastry (HSCC 2000)."""

from systems.cars.model import ChasingCars

__all__ = ["ChasingCars"]
