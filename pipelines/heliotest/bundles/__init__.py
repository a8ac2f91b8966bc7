"""Issued reports: frozen with all that is needed to compute them again."""
