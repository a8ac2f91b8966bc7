"""Data that ships with heliotest: limits, fluid tables, the demo's design and a font."""

from pathlib import Path

FOLDER = Path(__file__).parent
