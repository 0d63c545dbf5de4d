"""The models as presets over the one problem, and the parameters that each takes."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from solver.common.options import Count, Number, Options, Positive
from solver.problem.kernels import Kernel, Rbf

# These change how exactly the optimum is reached, not where it is.
SOLVER_PARAMETERS = {"engine", "tol", "max_iter"}
PAPER_NAMES = {"lambda_G": "lambda_g", "lambda_E": "lambda_e", "lambda_L": "lambda_l"}
# The defaults that are the same on sensors and on views. `resolve` has the formulas.
_SPARSE_NOISE_PRICE, _LOW_RANK_PRICE, _RIDGE = 10, 3, 0.03
_MAX_ITER = 20_000
_LEAST_WIDTH = 1e-100


@dataclass(frozen=True)
class Model:
    """Which terms of the problem a model uses: class groups, a nuisance, a kernel, sparsity."""

    groups: bool = False
    nuisance: Literal["lambda_e", "lambda_l"] | None = None
    kernel: bool = False
    sparse: bool = True

    @cached_property
    def parameters(self) -> set[str]:
        """The fields of `Params` that mean something to this model."""
        if not self.sparse:
            return {"ridge", "kernel"}
        optional = {"lambda_g": self.groups, "kernel": self.kernel, str(self.nuisance): self.nuisance}
        return {"noise", "q"} | SOLVER_PARAMETERS | {name for name, used in optional.items() if used}


MODELS = {
    "ms-jsr": Model(),
    "ms-jsr+e": Model(nuisance="lambda_e"),
    "ms-jsr+l": Model(nuisance="lambda_l"),
    "ms-gjsr+l": Model(groups=True, nuisance="lambda_l"),
    "ms-kerjsr": Model(kernel=True),
    "ms-kergjsr+l": Model(groups=True, nuisance="lambda_l", kernel=True),
    "kernel-ridge": Model(kernel=True, sparse=False),
}
SPARSE_MODELS = {name: model for name, model in MODELS.items() if model.sparse}
DEFAULT_MODEL = "ms-kerjsr"
# The views of a fused dictionary are kernels already.
DEFAULT_FUSED_MODEL = "ms-gjsr+l"
# Ready features try it too, on their views and without them.
DEFAULT_READY_MODEL = "ms-jsr"

ModelName = Annotated[
    Literal["ms-jsr", "ms-jsr+e", "ms-jsr+l", "ms-gjsr+l", "ms-kerjsr", "ms-kergjsr+l", "kernel-ridge"],
    BeforeValidator(lambda name: name.lower() if isinstance(name, str) else name),
]
Weight = Annotated[Number, Field(ge=0, le=1e100)]


class Params(Options):
    """The parameters of a model and of its solver.

    Weights are absolute. What is left out follows from the shapes and comes back in the answer.
    The paper's lambda_G, lambda_E and lambda_L are taken for the same in lower case.
    """

    noise: Weight | None = None
    """How much misfit is tolerated. 0 asks for the equality Y = DA + E + L."""
    lambda_g: Weight | None = None
    """The weight of the class groups."""
    lambda_e: Positive | None = None
    """The price of sparse noise E."""
    lambda_l: Positive | None = None
    """The price of low-rank interference L."""
    ridge: Positive | None = None
    """The regularisation of kernel-ridge."""
    q: Annotated[Number, Field(gt=1, le=1e6)] | Literal["inf"] | None = None
    """The norm taken along an atom's row."""
    kernel: Kernel | None = None
    """That of a kernel model."""
    engine: Literal["auto", "paper"] | None = None
    """With "paper", the solver is the one that the paper describes."""
    tol: Annotated[Number, Field(gt=0, lt=1)] | None = None
    """The relative duality gap at which to stop."""
    max_iter: Count | None = None
    """The most iterations."""

    @model_validator(mode="before")
    @classmethod
    def _in_the_papers_spelling(cls, given: Any) -> Any:
        if not isinstance(given, dict) or given.keys().isdisjoint(PAPER_NAMES):
            return given
        if twice := [name for name, own in PAPER_NAMES.items() if name in given and own in given]:
            raise ValueError(f"{twice[0]} and {PAPER_NAMES[twice[0]]} are one weight; give it once")
        return {PAPER_NAMES.get(name, name): value for name, value in given.items()}

    def given(self) -> dict[str, Any]:
        """Give the parameters that are set, by name."""
        return {name: value for name, value in vars(self).items() if value is not None}

    @property
    def has_weights(self) -> bool:
        """Whether it sets anything that changes the problem, and not only how exactly that is solved."""
        return not self.given().keys() <= SOLVER_PARAMETERS

    def over(self, others: "Params") -> "Params":
        """Merge with `others`. Where both set a parameter, this one's value counts."""
        given = self.given()
        return others.model_copy(update=given) if given else others


# For comparing many models or sets of sensors, where only the labels count.
ROUGH = Params(tol=1e-2, max_iter=400)


class Defaults(Options):
    """The model and parameters used when a request names none."""

    model: ModelName | None = None
    """By default it is chosen to suit the events."""
    params: Params = Params()


@dataclass(frozen=True)
class DefaultWeights:
    """The default weights for atoms of unit size, and for one column where they depend on the columns."""

    noise: float
    lambda_g: float
    nuisance_price: float
    """A factor on lambda_e and lambda_l."""
    tol: float
    linear_length: float = 1.0
    """The length that atoms of unit size are given for a linear model."""


ON_SENSORS = DefaultWeights(noise=0.03, lambda_g=0.3, nuisance_price=1, tol=1e-3)
# In a view's kernel all segments are alike, and the classes differ in small directions, which E and L must not take.
# The atoms are made so long that the default `noise` is the same number as on sensors, and a given one means as much.
ON_VIEWS = DefaultWeights(
    noise=0.0004, lambda_g=10.0, nuisance_price=20, tol=1e-2, linear_length=math.sqrt(0.03 / 0.0004)
)


@dataclass(frozen=True)
class Scale:
    """The sizes of a problem, from which the default weights follow."""

    columns: int
    """M T: sensors times segments."""
    features: int
    atom_norm: float
    atom_distance: float
    defaults: DefaultWeights = ON_SENSORS


@dataclass(frozen=True)
class ResolvedParams:
    """A model with a value for every parameter, whether the user gave it or it is the default. See `Params`."""

    model: Model
    noise: float
    lambda_g: float
    """0 for a model without class groups."""
    lambda_e: float
    lambda_l: float
    ridge: float
    q: float | Literal["inf"]
    engine: Literal["auto", "paper"]
    tol: float
    max_iter: int
    kernel: Kernel | None
    """None for a linear model."""

    def used(self) -> dict[str, Any]:
        """Give the values that the model uses, by name."""
        return {name: value for name, value in vars(self).items() if name in self.model.parameters}


def resolve(model: Model, params: Params, scale: Scale) -> ResolvedParams:
    """Fill in the defaults of whatever `params` leaves out.

    The defaults are stated for atoms of unit size. Scaling D and Y by s leaves A unchanged when
    noise is scaled by s^2 and lambda_e and lambda_l by 1/s, so they follow the size of the atoms.
    """
    kernel, size, defaults = params.kernel, scale.atom_norm, scale.defaults
    if model.kernel:
        if kernel is None or (isinstance(kernel, Rbf) and kernel.eta is None):
            kernel = Rbf(eta=max(scale.atom_distance, _LEAST_WIDTH))
        size = float(kernel.diagonal(np.array(size**2)))
    else:
        kernel, size = None, size * defaults.linear_length
    lambda_g = (defaults.lambda_g if params.lambda_g is None else params.lambda_g) if model.groups else 0.0
    noise = defaults.noise * math.sqrt(scale.columns) * size**2
    lambda_e = defaults.nuisance_price * _SPARSE_NOISE_PRICE / math.sqrt(scale.features * scale.columns) / size
    lambda_l = defaults.nuisance_price * (_LOW_RANK_PRICE + lambda_g) / size
    return ResolvedParams(
        model=model,
        noise=noise if params.noise is None else params.noise,
        lambda_g=lambda_g,
        lambda_e=params.lambda_e or lambda_e,
        lambda_l=params.lambda_l or lambda_l,
        ridge=params.ridge or _RIDGE * size,
        q=params.q or 2.0,
        engine=params.engine or "auto",
        tol=params.tol or defaults.tol,
        max_iter=params.max_iter or _MAX_ITER,
        kernel=kernel,
    )
