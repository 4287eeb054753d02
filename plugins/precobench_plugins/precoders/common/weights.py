"""The users' weights, as the optimisers take them."""

import numpy as np

import precobench as pb


def weights_of(link: pb.Link) -> pb.RealArray:
    """With a peak of 1, and none quite zero."""
    return np.maximum(np.array(link.weights) / max(link.weights), 1e-9)


def unequal_weights(link: pb.Link, each: int = 1) -> pb.RealArray | None:
    """The same for `each` layers of every user, or None where the plain rules will do."""
    return weights_of(link).repeat(each) if len(set(link.weights)) > 1 else None
