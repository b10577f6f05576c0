"""Module functions that are pickled and sent to workers, compared with NumPy's."""

import copy
import multiprocessing
import pickle

import numpy as np
import pytest

import mcx

FUNCTIONS = [name for name in mcx.random.mtrand.__all__ if name != "RandomState"]


def how_it_travels(module, name, dumps):
    """Whether it arrives as itself, and so uses the receiver's global state; otherwise the method that arrives."""
    function = getattr(module, name)
    arrived = pickle.loads(dumps(function))
    if arrived is function:
        return "itself"
    assert arrived.__self__ is not function.__self__
    return isinstance(arrived.__self__, np.random.RandomState), arrived.__name__


@pytest.mark.parametrize("module", [mcx.random, mcx.exact], ids=["random", "exact"])
@pytest.mark.parametrize("library", ["pickle", "cloudpickle"])
def test_every_function_is_pickled_as_numpys_is(module, library):
    dumps = pytest.importorskip(library).dumps
    ours, numpys = ({name: how_it_travels(m, name, dumps) for name in FUNCTIONS} for m in (module, np.random))
    assert ours == numpys


@pytest.mark.parametrize("name", ["ranf", "sample"])
def test_the_aliases_draw_from_the_global_state(name):
    mcx.random.seed(1)
    alias, twin = copy.deepcopy(getattr(mcx.random, name)), mcx.random.RandomState(1)
    assert [alias(), *alias(size=2), mcx.random.random_sample()] == twin.random_sample(4).tolist()


def test_joblib_tasks_get_different_numbers():
    joblib = pytest.importorskip("joblib")
    tasks = [joblib.delayed(function)() for function in [mcx.random.sample, mcx.random.ranf] * 3]
    assert len(set(joblib.Parallel(2, batch_size=1)(tasks))) == 6


def test_the_tasks_of_multiprocessing_and_dask_get_different_numbers():
    dask = pytest.importorskip("dask")
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        values = [pool.apply(mcx.random.sample) for _ in range(3)]
    tasks = [dask.delayed(mcx.random.ranf)() for _ in range(3)]
    values += dask.compute(*tasks, scheduler="processes", num_workers=1, chunksize=1)
    assert len(set(values)) == 6
