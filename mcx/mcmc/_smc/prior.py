"""Give a prior *latent* coordinates, in which it has a density and the chains can move freely.

A distribution that is a function of uniforms is taken in normal scores. Its latent density is then the standard normal
one, even if it is bounded, discrete or singular. Any other is taken in its own coordinates, less those that the rest
determine, such as the last share of a Dirichlet distribution, or the upper triangle of a Wishart matrix.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from mcx._generator import Generator
from mcx._util.types import Floats
from mcx.engines import PhiloxXoshiro
from mcx.estimators._spaces import distribution_from
from mcx.sampling._composition.product import Product
from mcx.sampling._sampler import LackingError, Sampler

_DEPENDENT = 1e-9  # A coordinate whose spread, given the others, is below this share of its own, is determined by them.
_LAST_SCORE = 8  # Beyond about this, a uniform is within rounding of 0 or 1.

# The stored form of a block in its own coordinates: the free ones, and the matrix and offset that give all from those.
Embedding = tuple[NDArray[np.intp], Floats, Floats]


def _has_scores(sampler: Sampler) -> bool:
    try:
        sampler._from_scores(np.zeros((1, sampler._inputs)))
    except LackingError:
        return False
    return True


def _embedding(sampler: Sampler) -> Embedding:
    """Find the linear relations that all draws satisfy. They are the distribution's, so any seed shows them."""
    d = math.prod(sampler._event_shape)
    x = sampler._draw(Generator(PhiloxXoshiro(0), threads=1), 4 * d + 100).reshape(-1, d).astype(np.float64)
    mean, sizes = x.mean(axis=0), np.abs(x - x.mean(axis=0)).max(axis=0)
    triangle, order = linalg.qr((x - mean) / np.where(sizes > 0, sizes, 1), mode="r", pivoting=True)
    free = np.sort(order[np.abs(triangle.diagonal()) > _DEPENDENT * abs(triangle[0, 0])])
    if len(free) in (0, d):
        return np.arange(d), np.eye(d), np.zeros(d)
    matrix = np.asarray(np.linalg.lstsq((x - mean)[:, free], x - mean)[0], np.float64)
    # The usual relations have whole coefficients, and a density that tests them needs those exactly.
    matrix = np.where(np.abs(matrix - np.rint(matrix)) < 1e-6, np.rint(matrix), matrix)
    offset = mean - mean[free] @ matrix
    return free, matrix, np.where(np.abs(offset - np.rint(offset)) < 1e-9 * sizes, np.rint(offset), offset)


class _Block:
    """An independent part of the prior. Without an embedding, it is taken in normal scores."""

    def __init__(self, sampler: Sampler, embedding: Embedding | None) -> None:
        self.sampler, self.embedding = sampler, embedding
        self.d = sampler._inputs if embedding is None else len(embedding[0])
        self.is_integer = embedding is not None and sampler._discrete

    def draw(self, rng: Generator, n: int) -> Floats:
        if self.embedding is None:
            return np.asarray(rng.standard_normal((n, self.d)))
        return self.sampler._draw(rng, n).reshape(n, -1)[:, self.embedding[0]].astype(np.float64)

    def points(self, latent: Floats) -> NDArray[Any]:
        if self.embedding is None:
            return self.sampler._from_scores(np.ascontiguousarray(latent))
        free, matrix, offset = self.embedding
        x = latent if len(free) == len(offset) else np.einsum("ni,ij->nj", latent, matrix) + offset
        return x.reshape(len(x), *self.sampler._event_shape).astype(self.sampler._dtype)

    def log_density(self, latent: Floats) -> Floats:
        if self.embedding is None:
            return np.asarray(np.einsum("ij,ij->i", latent, latent) / -2 - self.d * math.log(2 * math.pi) / 2)
        return self.sampler._log_density(self.points(latent))


def _own_block(sampler: Sampler) -> _Block:
    try:
        if sampler._has_atoms or (sampler._discrete and sampler._dtype.kind == "f"):
            raise sampler._lacks("density on the integers or the real numbers")
        block = _Block(sampler, _embedding(sampler))
        block.log_density(x := block.draw(Generator(PhiloxXoshiro(0), threads=1), 32))
        if not sampler._discrete and np.allclose(np.linalg.norm(x, axis=1), 1, 1e-12, 0):
            raise sampler._lacks("density in the space around its sphere")
    except LackingError as error:
        raise TypeError(
            f"prior must have a density or a ppf, or no particle could move, but {error}. Give the distribution from "
            "which it is made, and transform the draws inside loglikelihood"
        ) from None
    return block


class Prior:
    """A user's prior. `layout` is that of an earlier `Prior` of the same distribution, whose coordinates it keeps."""

    def __init__(self, given: Any, layout: list[Embedding | None] | None = None) -> None:
        self.given, self.sampler = given, distribution_from("prior", given)
        if self.sampler._dtype.kind not in "biuf":
            raise TypeError("prior must be a distribution of real numbers")
        is_split = isinstance(self.sampler, Product) and not _has_scores(self.sampler)
        parts = self.sampler._parts if isinstance(self.sampler, Product) and is_split else [self.sampler]
        if layout is None:
            self._blocks = [_Block(part, None) if _has_scores(part) else _own_block(part) for part in parts]
        elif len(layout) == len(parts):
            self._blocks = list(map(_Block, parts, layout))
        else:
            raise ValueError("prior is not the one that this run was made with")
        ends = np.cumsum([block.d for block in self._blocks]).tolist()
        self._columns = [slice(end - block.d, end) for end, block in zip(ends, self._blocks, strict=True)]
        self.is_integer = np.concatenate([np.full(block.d, block.is_integer) for block in self._blocks])

    def __reduce__(self) -> tuple[Any, ...]:
        return Prior, (self.given, self.layout)  # This is for workers, and never for storage.

    @property
    def layout(self) -> list[Embedding | None]:
        return [block.embedding for block in self._blocks]

    def draw(self, rng: Generator, n: int) -> Floats:
        return np.hstack([block.draw(rng, n) for block in self._blocks])

    def log_density(self, latent: Floats) -> Floats:
        """Return the normalised log-density of the latent coordinates."""
        logs = (block.log_density(latent[:, own]) for block, own in zip(self._blocks, self._columns, strict=True))
        return np.asarray(sum(logs))

    def points(self, latent: Floats) -> NDArray[Any]:
        """Return the points that the likelihood takes."""
        pieces = [block.points(latent[:, own]) for block, own in zip(self._blocks, self._columns, strict=True)]
        return pieces[0] if len(pieces) == 1 else np.hstack([piece.reshape(len(latent), -1) for piece in pieces])

    def is_exhausted_at(self, latent: Floats) -> bool:
        """Whether some of these rows are so far out in a tail that their normal scores no longer reach further."""
        for j in np.flatnonzero(np.abs(latent).max(axis=0) > _LAST_SCORE):
            if any(
                own.start <= j < own.stop and b.embedding is None
                for b, own in zip(self._blocks, self._columns, strict=True)
            ):
                rows = np.tile(latent[np.abs(latent[:, j]).argmax()], (2, 1))
                rows[:, j] = np.sign(rows[:, j]) * [_LAST_SCORE + 1, _LAST_SCORE + 2]
                if np.array_equal(*self.points(rows)):
                    return True
        return False
