"""Scans, images and results on disk, and the way from a measured scan to an operator."""

from patnb.io.focus import find_sound_speed
from patnb.io.gaps import fill_gaps
from patnb.io.ipasc_writer import save_ipasc
from patnb.io.load import load_scan, open_scan
from patnb.io.maps import load_impulse_response, load_map
from patnb.io.results import load_result
from patnb.io.scan import Scan
from patnb.io.scan_model import ScanModel, build_model
from patnb.io.simulation import simulate_scan

__all__ = [
    "Scan",
    "ScanModel",
    "build_model",
    "fill_gaps",
    "find_sound_speed",
    "load_impulse_response",
    "load_map",
    "load_result",
    "load_scan",
    "open_scan",
    "save_ipasc",
    "simulate_scan",
]
