"""Array types and physical constants."""

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]
Floats = float | Array

DAY = 86_400.0  # s
ZERO_CELSIUS = 273.15  # K
STEFAN_BOLTZMANN = 5.670374419e-8  # W/(m² K⁴)
