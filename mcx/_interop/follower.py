"""Keeps NumPy's hidden ``RandomState`` on mcx's global engine.

The patch cannot reach a function that was imported earlier, as by ``from numpy.random import normal``: that is a
method of NumPy's hidden ``RandomState`` for ever. Sharing the engine makes ``np.random.seed`` seed it all the same.
"""

from __future__ import annotations

from typing import Any

from numpy.random import MT19937, mtrand

from mcx._generator.random_state import RandomState
from mcx._native.engines.lock import in_critical_section
from mcx.exact._functions import use_state

_GAUSSIAN = ("has_gauss", "gauss")  # NumPy draws normal values in pairs, and keeps the second for the next call
_put_engine = mtrand.RandomState.__init__  # which also forgets that value


class Follower:
    """Makes NumPy's hidden ``RandomState`` share the bit generator of mcx's, the leader, until `stop` is called.

    Every `RandomState` of mcx reports its changes to the follower, which ignores all but the leader's.
    Meanwhile NumPy's own state is set aside, where the functions of `mcx.exact` go on drawing from it.
    """

    def __init__(self, hidden: mtrand.RandomState, leader: RandomState) -> None:
        self.hidden, self._leader = hidden, leader
        self._aside = mtrand.RandomState(hidden._bit_generator)
        _cache_gaussian(self._aside, _cached_gaussian(hidden))
        use_state(self._aside)
        self._twister = vars(mtrand).get("_MT19937")
        vars(mtrand)["_MT19937"] = _Seedable("MT19937", (), {"leader": leader})
        RandomState._follower = self
        self.restart(leader)

    def stop(self) -> None:
        """Give NumPy's hidden ``RandomState`` back its own bit generator and its cached normal value."""
        RandomState._follower = None
        vars(mtrand)["_MT19937"] = self._twister
        _put_engine(self.hidden, self._aside._bit_generator)
        _cache_gaussian(self.hidden, _cached_gaussian(self._aside))
        use_state(self.hidden)

    def restart(self, rng: RandomState) -> None:
        """Take note that `rng` was seeded, or was given another engine."""
        if rng is self._leader:
            in_critical_section(self.hidden, _put_engine, self.hidden, rng._bit_generator)

    def saved(self, rng: RandomState, state: Any) -> Any:
        """Return a state of `rng` with the cached normal value added, in the place that NumPy's layout has for it."""
        if rng is not self._leader:
            return state
        gaussian = _cached_gaussian(self.hidden)
        return {**state, **gaussian} if isinstance(state, dict) else (*state[:3], *gaussian.values())

    def restore(self, rng: RandomState, source: mtrand.RandomState) -> None:
        """Take note that `rng` was set to the state of `source`, which may have a cached normal value."""
        if rng is self._leader:
            _cache_gaussian(self.hidden, _cached_gaussian(source))


class _Seedable(type):
    """The type of what NumPy's legacy module takes for its MT19937: it also recognises the leader's default engine.

    NumPy's own ``seed``, if a program still holds it, seeds nothing but an MT19937 properly. On another engine the
    method raises TypeError, and the function leaves the cached normal value behind, so a seed would not repeat.
    """

    leader: RandomState

    def __call__(cls, /, *args: Any, **kwargs: Any) -> MT19937:
        return MT19937(*args, **kwargs)

    def __instancecheck__(cls, engine: object) -> bool:
        is_shared = engine is cls.leader._bit_generator and hasattr(engine, "_legacy_seeding")
        return is_shared or isinstance(engine, MT19937)


def _cached_gaussian(rng: mtrand.RandomState) -> dict[str, Any]:
    state: Any = mtrand.RandomState.get_state(rng, legacy=False)
    return {name: state[name] for name in _GAUSSIAN}


def _cache_gaussian(rng: mtrand.RandomState, gaussian: dict[str, Any]) -> None:
    if gaussian["has_gauss"]:
        state: Any = {**rng._bit_generator.state, **gaussian}
        mtrand.RandomState.set_state(rng, state)
