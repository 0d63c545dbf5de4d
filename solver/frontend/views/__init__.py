"""Views: the feature sets of an event that a fused dictionary weights and combines.

To add one, subclass `View` and list it in `VIEWS`.
"""

from collections import ChainMap

from solver.frontend.features import Cepstrum, Spectrogram, Spectrum
from solver.frontend.views.across_channels import Covariance, Warping
from solver.frontend.views.in_frequency import Envelope, Foreground, Spectral
from solver.frontend.views.in_time import Changes, Convolutions, Pattern, Quantiles, Shape
from solver.frontend.views.pretrained import DEPTHS, AtDepth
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
# The next four kinds look at what `sources.py` makes of the segments. `benchmarks.people` compares the first three.
ALIGNED_VIEWS = {f"aligned_{name}": VIEWS[name] for name in ("spectrum", "quantiles", "convolution")}
MAGNITUDE_VIEWS = {f"magnitude_{name}": VIEWS[name] for name in ("convolution", "pattern", "covariance")}
LEVELLED_VIEWS = {f"levelled_{name}": VIEWS[name] for name in ("convolution", "warping")}
PRETRAINED_VIEWS: dict[str, View] = {f"pretrained_{depth}": AtDepth(depth) for depth in range(1, DEPTHS + 1)}
READY_VIEWS: dict[str, View] = {"centered": Centered(), "standardized": Standardized(), "ranks": Ranks()}

INVARIANT_VIEWS = ALIGNED_VIEWS | MAGNITUDE_VIEWS
"""Those that stay the same however a device is turned."""
TURNED_BACK_VIEWS = INVARIANT_VIEWS | LEVELLED_VIEWS
SIGNAL_VIEWS = ChainMap(PRETRAINED_VIEWS, TURNED_BACK_VIEWS, VIEWS)
ALL_VIEWS = SIGNAL_VIEWS.new_child(READY_VIEWS)


def plain_name(name: str) -> str:
    """Name the view of `VIEWS` that one of `TURNED_BACK_VIEWS` applies. Any other name stays."""
    return name.partition("_")[2] if name in TURNED_BACK_VIEWS else name
