"""`dask.array.random` on mcx's engines. Dask sends each task a seed sequence and the engine's class."""

import copy
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor

import dask.array as da
import numpy as np
import pytest

import mcx
from mcx.engines import LCG, PhiloxXoshiro
from tests.engines.test_classic_interface import KINDS
from tests.support.helpers import assert_same_bits


class OwnSequence(np.random.SeedSequence):
    def generate_state(self, n_words, dtype=np.uint32):
        return super().generate_state(n_words, dtype)[::-1].copy()


def restored(seed):
    engine = LCG(seed)
    engine.state = KINDS["LCG"](seed).state
    return engine


ENGINES = {
    **KINDS,
    "PhiloxXoshiro": PhiloxXoshiro,
    "a preset": lambda seed: LCG(seed, preset="mmix"),
    "from a state": lambda seed: LCG.from_state(seed, a=69069, c=1, m=2**32),
    "with another's state": restored,
    "unpickled": lambda seed: pickle.loads(pickle.dumps(KINDS["LFSR"](seed))),
    "on a user's seed sequence": lambda seed: KINDS["LCG"](OwnSequence(seed)),
}


@pytest.fixture(scope="module", params=["threads", "processes"])
def scheduler(request):
    if request.param == "threads":
        yield {"scheduler": "threads"}
    else:
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            yield {"scheduler": "processes", "pool": pool}


@pytest.mark.parametrize("make", ENGINES.values(), ids=ENGINES)
def test_each_chunk_comes_from_a_child_of_that_very_engine(make, scheduler):
    rng, children = da.random.default_rng(make(1)), [mcx.Generator(child) for child in make(1).spawn(4)]
    normals, choices = rng.normal(size=10, chunks=5), rng.choice(1000, 10, chunks=5)
    assert_same_bits(normals.compute(**scheduler), np.concatenate([child.normal(size=5) for child in children[:2]]))
    assert_same_bits(choices.compute(**scheduler), np.concatenate([child.choice(1000, 5) for child in children[2:]]))


def test_a_permutation_fails_with_a_way_to_get_one():
    with pytest.raises(AttributeError, match=r"Dask's Generator.permutation needs: write x\["):
        da.random.default_rng(LCG(1)).permutation(5)


def test_engines_that_differ_only_in_parameters_give_different_arrays():
    first, second = (da.random.default_rng(LCG(1, a=a, c=1, m=2**32)).random(5) for a in (69069, 1664525))
    assert (first != second).all().compute(scheduler="synchronous")


@pytest.mark.parametrize("clone", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))])
def test_a_copy_of_a_seed_sequence_keeps_the_parameters_and_spawns_by_itself(clone):
    engine = KINDS["LCG"](1)
    engine.spawn(2)
    sequence = clone(engine.seed_seq)
    assert LCG(sequence.spawn(1)[0]).state == engine.spawn(1)[0].state
    assert b"mcx.engines._" not in pickle.dumps(sequence)
