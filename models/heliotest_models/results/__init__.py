"""The parts of results.json. A released key is never renamed or removed."""
