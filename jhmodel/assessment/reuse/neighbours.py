"""What the misses at solved situations say of the hours around them.

Kriging's variance knows only how far an hour is from the solved ones. How rough the plumes are there shows
in what is missed when a solved neighbour is left out: the square of that, over its own variance.
"""

import numpy as np

from jhmodel.assessment.reuse.kriging import Kriging

# Chosen on the alpine village; powers from 8 to 20 did about as well.
_NEARNESS_POWER = 12  # of the correlation, which alone would reach over most of the hours
_REMOTE = 0.05  # a place with less nearness than this to all solved ones is taken to be of average roughness
_SAMPLED_PLACES = 1500  # from which the error of all is estimated
_BLOCK = 1024
_TINY = 1e-30


class Neighbours:
    """The known points of a kriging among `places`, each of which stands for `count` hours."""

    def __init__(self, kriging: Kriging, places: np.ndarray, count: np.ndarray) -> None:
        self._kriging, self._places, self._count = kriging, places, count
        blocks = (places[start : start + _BLOCK] for start in range(0, len(places), _BLOCK))
        # Below 0.01 the power would underflow in single precision.
        correlations = (kriging.correlation(block).astype(np.float32).clip(0.01) for block in blocks)
        self._nearness = np.hstack([each**_NEARNESS_POWER for each in correlations])  # [known, place]

    def hours(self) -> np.ndarray:
        """How many hours each known point is the nearest to, softly."""
        return self._nearness @ (self._count / self._nearness.sum(axis=0)).astype(np.float32)

    def miss_weights(self) -> np.ndarray:
        """Those that turn the known points' squared left-out misses into the mean square error of an hour."""
        sample = slice(None, None, 1 + len(self._places) // _SAMPLED_PLACES)
        nearness, count = self._nearness[:, sample].astype(float), self._count[sample]
        around = self._kriging.left_out_variance() @ nearness + _TINY
        return nearness @ (count * self._kriging.variance(self._places[sample]) / around) / count.sum()

    def roughness(self, squared_misses: np.ndarray) -> np.ndarray:
        """At each place, the squared error for each unit of kriging variance, over its mean."""
        own = squared_misses / self._kriging.left_out_variance() + _TINY
        own = (own / own.mean()).astype(np.float32)
        return (own @ self._nearness + _REMOTE) / (self._nearness.sum(axis=0) + _REMOTE)
