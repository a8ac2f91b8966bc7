"""From readings to samples: calibrated, with the sun, and without the rows that cannot count."""
