"""From a climate and a collector's parameters to the heat of each month."""
