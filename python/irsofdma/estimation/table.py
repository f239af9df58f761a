"""The estimation methods by name, from the cheapest to the costliest."""

from .bayes.learner import JointMethod, MmseMethod
from .ls.frames import WatchedLeastSquares
from .method import Method
from .sparse.frames import SparseMethod
from .track.frames import TrackMethod

METHODS: dict[str, type[Method]] = {
    "ls": WatchedLeastSquares,
    "mmse": MmseMethod,
    "joint": JointMethod,
    "track": TrackMethod,
    "sparse": SparseMethod,
}
