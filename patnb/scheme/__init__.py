"""The coefficients of the k-space scheme. Nothing here takes a time step."""

from patnb.scheme.scheme import Scheme

__all__ = ["Scheme"]
