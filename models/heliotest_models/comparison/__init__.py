"""Hold a test against its design: do they agree, and if not, why not?"""

from heliotest_models.comparison.verdict import Comparison, compare

__all__ = ["Comparison", "compare"]
