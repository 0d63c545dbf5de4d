"""What the estimators share: turning X into events, and giving and taking their fitted state."""

from collections.abc import Iterable
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_array, check_is_fitted, validate_data

from solver.common.errors import InvalidInputError
from solver.dictionary.dictionary import Dictionary
from solver.dictionary.recipe import Recipe
from solver.estimator.inputs import as_events, by_position, listed_recordings
from solver.events.event import Event
from solver.events.names import renamed
from solver.frontend.encoder import Encoder
from solver.frontend.kinds import Fused

_BLOCK_CHECKS = {"allow_nd": True, "ensure_all_finite": "allow-nan"}


class RecordingsEstimator(BaseEstimator):  # type: ignore[misc]
    """An estimator whose samples are recordings, and which learns a dictionary from them."""

    dictionary_: Dictionary
    encoder: Encoder | None

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.three_d_array = True
        return tags

    def fitted_state(self) -> tuple[Dictionary, dict[str, Any]]:
        """Give all that `from_fitted_state` needs: the dictionary, and the rest in plain values."""
        check_is_fitted(self)
        return self.dictionary_, {
            "params": self._plain_params(),
            "classes": None,
            "fitted_on_table": self._fitted_on_table,
            "feature_count": self.n_features_in_,
            "feature_names": getattr(self, "feature_names_in_", None),
        }

    @classmethod
    def from_fitted_state(cls, dictionary: Dictionary, state: dict[str, Any]) -> Self:
        """Make a fitted estimator. For a dictionary that no estimator has learned, `state` is empty."""
        estimator, params = cls(), state.get("params", {})
        estimator.set_params(**{name: params.get(name) for name in estimator.get_params()})
        estimator.dictionary_, estimator.encoder = dictionary, dictionary.recipe.encoder
        estimator._fitted_on_table = state.get("fitted_on_table", False)
        estimator.n_features_in_ = state.get("feature_count", len(dictionary.features))
        if state.get("feature_names"):
            estimator.feature_names_in_ = np.array(state["feature_names"], object)
        return estimator

    def _plain_params(self) -> dict[str, Any]:
        """Give the parameters but the encoder, as Python's own types. Grids made with NumPy hold its scalars."""
        given = {name: value for name, value in self.get_params().items() if name != "encoder"}
        return {name: value.item() if isinstance(value, np.generic) else value for name, value in given.items()}

    def _recipe_of(self, options: dict[str, Any]) -> Recipe:
        """Check the options. An encoder alone is enough to ask for the pretrained views."""
        recipe = Recipe.model_validate(options)
        if self.encoder is None:
            return recipe
        features = recipe.features or Fused()
        if not (isinstance(self.encoder, Encoder) and isinstance(features, Fused)):
            raise InvalidInputError("encoder takes what sparsefuse.load_encoder() gives, and goes with fused features")
        pretrained = features.model_copy(update={"pretrained": features.pretrained is not False})
        return recipe.model_copy(update={"features": pretrained}).with_encoder(self.encoder)

    def _training_events(self, data: Any, rows_are_events: bool) -> list[Event]:
        """Convert the X of `fit`, and note its form for later calls."""
        recordings = listed_recordings(data, rows_are_events=rows_are_events)
        self._fitted_on_table = False
        if recordings is None:
            recordings = validate_data(self, data, **_BLOCK_CHECKS)
            self._fitted_on_table = recordings.ndim == 2 and not np.isnan(recordings[:, -1]).any()
        events = as_events(recordings)
        if not self._fitted_on_table:
            self.n_features_in_ = len(events[0].channels)
        return events

    def _queries(self, data: Any) -> list[Event]:
        check_is_fitted(self)
        recordings = listed_recordings(data, rows_are_events=self._fitted_on_table)
        if recordings is None and self._fitted_on_table:
            recordings = validate_data(self, data, reset=False, **_BLOCK_CHECKS)
        elif recordings is None:
            self._check_column_order(data)
            recordings = check_array(data, **_BLOCK_CHECKS)
        return list(map(self._under_fitted_names, as_events(recordings)))

    def _check_column_order(self, data: Any) -> None:
        """Refuse columns in another order than in `fit`.

        Padded tables may differ in width, so scikit-learn's check of their names is too strict.
        """
        pairs = zip(getattr(self, "feature_names_in_", ()), getattr(data, "columns", ()), strict=False)
        if any(fitted != given for fitted, given in pairs):
            raise InvalidInputError("the feature names must be in the same order as they were in fit")

    def _under_fitted_names(self, event: Event) -> Event:
        """Give an event the fitted channel names. Where either side has no names, channels go by position."""
        given, fitted = list(event.channels), list(self.dictionary_.features)
        if given != by_position(len(given)) and fitted != by_position(len(fitted)):
            return event
        if len(given) != len(fitted):
            raise InvalidInputError(
                f"X has {len(given)} features (channels), but {type(self).__name__} is expecting {len(fitted)}; "
                "an event is channels x samples"
            )
        return renamed(event, dict(zip(given, fitted, strict=True)))


def labelled_events(events: list[Event], labels: Iterable[str], groups: Any) -> list[Event]:
    """Give the events their labels and any groups. They lose their ids, since resampling may repeat an event."""
    labelled = [event.replace(label=label, id=None) for event, label in zip(events, labels, strict=True)]
    if groups is None:
        return labelled
    return [event.replace(group=str(group)) for event, group in zip(labelled, groups, strict=True)]


def named_sensors(sensors: dict[str, list[int | str]] | None, channels: list[str]) -> dict[str, list[str]]:
    """Put the channels' names in the place of their indices."""
    names: dict[int | str, str] = dict(enumerate(channels))
    return {
        sensor: [names.get(member, str(member)) for member in members] for sensor, members in (sensors or {}).items()
    }
