"""Views: the feature sets of an event that a fused dictionary weights and combines.

To add one, subclass `View` and list it in `VIEWS`.
"""

from collections import ChainMap

from solver.frontend.features import Cepstrum, Spectrogram, Spectrum
from solver.frontend.views.across_channels import Covariance, Warping
from solver.frontend.views.in_frequency import Envelope, Foreground, Spectral
from solver.frontend.views.in_time import Changes, Convolutions, Pattern, Quantiles, Shape
from solver.frontend.views.ready import Centered, Ranks, Standardized
from solver.frontend.views.view import View

VIEWS: dict[str, View] = {
    "spectrum": Spectral(Spectrum()),
    "cepstrum": Spectral(Cepstrum()),
    "spectrogram": Spectral(Spectrogram(), unit_length=True),
    "log_spectrogram": Spectral(Spectrogram(spacing="log", frames=16), unit_length=True),
    "foreground": Foreground(),
    "envelope": Envelope(),
    "shape": Shape(),
    "quantiles": Quantiles(),
    "convolution": Convolutions(),
    "changes": Changes(),
    "pattern": Pattern(),
    "covariance": Covariance(),
    "warping": Warping(),
}
READY_VIEWS: dict[str, View] = {"centered": Centered(), "standardized": Standardized(), "ranks": Ranks()}
ALL_VIEWS = ChainMap(VIEWS, READY_VIEWS)
