"""What tuning chooses from: a few front ends, and a few methods on each."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from solver.dictionary.dictionary import Dictionary
from solver.dictionary.recipe import Recipe
from solver.events.event import Event
from solver.frontend.kinds import SWITCHES, Features, Fused
from solver.learning.simulated_noise import profile_of
from solver.problem.models import DEFAULT_FUSED_MODEL, MODELS, Defaults, Params
from solver.tuning.options import TuneOptions

_SHORTEST_HALVED = 256
# They overlap.
_HALVES_IN_ONE = 3
# On each weight's default. On views, E and L are idle.
_FACTORS_ON_VIEWS: dict[str, tuple[float, ...]] = {"noise": (0.3, 4), "lambda_g": (0.1,), "ridge": (0.1, 10)}
_FACTORS = _FACTORS_ON_VIEWS | {"lambda_g": (3,), "lambda_e": (0.5,), "lambda_l": (0.5,)}


@dataclass(frozen=True)
class Method:
    """A candidate model, with its given parameters and the factors to try on its default weights."""

    model: str | None
    """None for the dictionary's own, on the views of its ready features."""
    given: Params
    factors: dict[str, float] = field(default_factory=dict)
    """On the default weights, which differ from one dictionary to the next."""

    def params(self, dictionary: Dictionary) -> Params:
        """Apply the factors to this dictionary's weights, and round to three digits."""
        usual = dictionary.for_request(self.model, None).parameters(self.model or dictionary.model, self.given)
        changed = {name: float(f"{factor * usual[name]:.3g}") for name, factor in self.factors.items()}
        return Params.model_validate(changed).over(self.given)


class FrontEnd(NamedTuple):
    """A candidate recipe, with the methods to try on it."""

    recipe: Recipe
    """Without `defaults`, which each method brings."""
    methods: list[Method]
    atoms_factor: int = 1
    """How many segments it cuts where the dictionary has one."""


def starting_recipe(dictionary: Dictionary, options: TuneOptions) -> Recipe:
    """Give the recipe that tuning starts from: the dictionary's own, with what the options pin."""
    current = dictionary.fixed_recipe()
    pins: dict[str, object] = {}
    features = options.features
    if options.scaling and not features and dictionary.fusion and dictionary.extractor:
        features = type(dictionary.extractor.features)()  # as in an upload, a scaling alone means a single front end
    if isinstance(features, Fused) and isinstance(current.features, Fused):
        features = _with_switches(features, current.features)
    if features:
        pins |= {"features": _with_segments(features, current.features), "scaling": None}
    if options.scaling:
        pins["scaling"] = options.scaling
    if options.sensors is not None:
        pins["sensors"] = options.sensors or None
    if options.false_alarm_rate is not None:
        pins["false_alarm_rate"] = options.false_alarm_rate
    # Weights that suit one model or front end may not suit another.
    keeps_weights = not features and options.model in (None, dictionary.model)
    params = options.params.over(current.defaults.params) if keeps_weights else options.params
    pins["defaults"] = Defaults(model=options.model or current.defaults.model, params=params)
    return current.model_copy(update=pins)


def front_ends(start: Dictionary, options: TuneOptions, background: Sequence[Event]) -> list[FrontEnd]:
    """List the candidates to try.

    The first method of the first is `start` itself. No segment gets longer, so today's queries stay whole.
    """
    recipe = start.fixed_recipe().model_copy(update={"defaults": Defaults()})
    is_on_ready_views = start.fusion and not start.extractor
    current = Method(None if is_on_ready_views else start.model, start.recipe.defaults.params)
    if start.fusion and start.extractor:
        others = _methods(options.model or DEFAULT_FUSED_MODEL, options.params, _FACTORS_ON_VIEWS)
    else:
        others = _methods(start.model, options.params, _FACTORS)
        others += [] if options.model else [Method(model, options.params) for model in MODELS]
    first = FrontEnd(recipe, [current, *_distinct(others, current)])

    methods = _methods(options.model or DEFAULT_FUSED_MODEL, options.params, _FACTORS_ON_VIEWS)
    scaling = recipe.scaling if start.fusion else None
    fusions = _fusions(start, recipe.features, options, background)
    recipes = [recipe.model_copy(update={"features": features, "scaling": scaling}) for features in fusions]
    found = [first, *(FrontEnd(other, methods) for other in recipes if other != recipe)]
    if fusions and not options.features and (halved := _halved(start, fusions[0])):
        found.append(FrontEnd(recipes[0].model_copy(update={"features": halved}), methods[:1], _HALVES_IN_ONE))
    return found


def _with_switches(pinned: Fused, current: Fused) -> Fused:
    """Keep the dictionary's `orientation` and `pretrained` unless they are given. Given alone, they change no more."""
    switches = current.model_dump(include=SWITCHES) | pinned.model_dump(include=SWITCHES, exclude_none=True)
    is_a_switch = pinned.is_default_but_for_its_switches and not isinstance(current.views, dict)
    return (current if is_a_switch else pinned).model_copy(update=switches)


def _with_segments(pinned: Features, current: Features | None) -> Features:
    """Give the dictionary's segments to a front end that names no segment length, unless those need filling."""
    if pinned.segment_length or pinned.segment_seconds or current is None:
        return pinned
    if isinstance(current, Fused) and current.fill:
        return pinned
    own = pinned.model_dump(exclude_defaults=True)
    return pinned.model_copy(update={name: value for name, value in current.segmentation().items() if name not in own})


def _fusions(
    start: Dictionary, current: Features | None, options: TuneOptions, background: Sequence[Event]
) -> list[Fused]:
    """Views on the current segments: as they are, and then with the background as their noise."""
    if isinstance(current, Fused):
        fused = current
    elif current is None or options.features or options.scaling:
        return []
    else:
        fused = Fused(**current.segmentation())
    found = [fused]
    snr_db = min(options.snr_db), max(options.snr_db)
    if noise := profile_of(background, max(start.rates.values(), default=None), snr_db):
        found.append(fused.model_copy(update={"noise": noise}))
    return found


def _halved(start: Dictionary, fused: Fused) -> Fused | None:
    assert start.extractor is not None
    lengths = start.extractor.lengths
    if min(lengths.values()) < _SHORTEST_HALVED or start.usual_segments > 1 or fused.segments or fused.fill:
        return None
    halves = {name: length // 2 for name, length in lengths.items()}
    return fused.model_copy(update={"segment_length": halves, "segment_seconds": None})


def _methods(model: str, pinned: Params, factors: dict[str, tuple[float, ...]]) -> list[Method]:
    """A model with its default weights, then with each weight that is not pinned changed in turn."""
    free = [name for name in factors if name in MODELS[model].parameters and name not in pinned.given()]
    varied = [Method(model, pinned, {name: factor}) for name in free for factor in factors[name]]
    return [Method(model, pinned), *varied]


def _distinct(methods: list[Method], taken: Method) -> list[Method]:
    return [method for index, method in enumerate(methods) if method not in (taken, *methods[:index])]
