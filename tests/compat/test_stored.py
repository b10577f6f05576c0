"""What any release stored still opens, whole. Files under stored/ are never rewritten."""

import functools
import json
import pickle
import re
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import qmc

import mcx
from mcx._util.pickling import Pickled
from tests.engines import classic_models, model
from tests.estimators.test_probability import WAYS
from tests.estimators.test_runs import growth
from tests.markov import chains
from tests.sampling.catalogue import bell, first, in_disc
from tests.support.public import THINGS

STORED = Path(__file__).with_name("stored")
# Some stored estimates hold functions of this module under that name.
sys.modules.setdefault("tests.test_stored", sys.modules[__name__])
POSITION = 2**70 + 5  # of every stored engine, whose seed is 2026 and which has spawned three children
_NAMES = ("mmix", "mcg 5", "mrg 5", "mrg32k3a", "wh 1982", "wh 2006", "combined", "lfsr long", "mt19937", "philox")
STORED_CLASSICS = [row for row in classic_models.ROWS if row.name in _NAMES]


def _assert_whole(engine):
    assert type(engine) is mcx.engines.PhiloxXoshiro
    assert engine.random_raw(3).tolist() == model.words(2026, POSITION, 3)
    assert engine.spawn(1)[0].state == mcx.engines.PhiloxXoshiro(2026).spawn(4)[3].state


def test_engine_state_1():
    engine = mcx.engines.PhiloxXoshiro()
    engine.state = json.loads((STORED / "engine-state-1.json").read_text())
    assert engine.random_raw(3).tolist() == model.words(2026, POSITION, 3)


def test_engine_pickle_1():
    _assert_whole(pickle.loads((STORED / "engine-1.pickle").read_bytes()))


def test_generator_pickle_1():
    rng = pickle.loads((STORED / "generator-1.pickle").read_bytes())
    assert (type(rng), rng._source.thread_pool.threads) == (mcx.Generator, 3)
    _assert_whole(rng.bit_generator)


def test_random_state_pickle_1():
    rng = pickle.loads((STORED / "random-state-1.pickle").read_bytes())
    assert type(rng) is mcx.random.RandomState
    _assert_whole(mcx.default_rng(rng).bit_generator)
    rng.seed(1)
    assert rng.rand() == mcx.default_rng(1).random()


@pytest.mark.parametrize(
    "state", json.loads((STORED / "random-state-states-1.json").read_text()), ids=["tuple", "dict"]
)
def test_random_state_state_1(state):
    rng = mcx.random.RandomState()
    rng.set_state(state)
    assert mcx.default_rng(rng).bit_generator.random_raw(3).tolist() == model.words(2026, POSITION, 3)


def test_random_state_state_2():
    """Only the tuple has a second version."""
    (state,) = json.loads((STORED / "random-state-states-2.json").read_text())
    rng = mcx.random.RandomState()
    rng.set_state(state)
    assert [np.asarray(part).tolist() for part in rng.get_state()] == state
    assert mcx.default_rng(rng).bit_generator.random_raw(3).tolist() == model.words(2026, POSITION, 3)
    with pytest.raises(ValueError, match="version 3, but this mcx reads only up to 2: upgrade mcx"):
        rng.set_state([*state[:2], 3, *state[3:]])


@pytest.mark.parametrize("row", STORED_CLASSICS, ids=repr)
def test_classic_engine_state_and_pickle_1(row):
    """Each was stored after 1,001 outputs and three children."""
    pickled = pickle.loads((STORED / "classic-engines-1.pickle").read_bytes())[row.name]
    restored = row.engine()
    restored.state = json.loads((STORED / "classic-states-1.json").read_text())[row.name]
    expected = classic_models.take(row.outputs(), 1004)[1001:]
    assert pickled.random_raw(3).tolist() == restored.random_raw(3).tolist() == expected
    assert pickled.spawn(1)[0].state == row.engine().spawn(4)[3].state


def test_exact_pickles_1():
    """Each was stored with a value left over: half of a pair of normal values, and half of a word."""
    legacy, modern = pickle.loads((STORED / "exact-1.pickle").read_bytes())
    assert (type(legacy).__module__, type(modern).__module__) == ("mcx.exact", "mcx.exact")
    assert legacy.randn(3).tolist() == pytest.approx(np.random.RandomState(2026).randn(4)[1:], rel=1e-14)
    assert modern.integers(2**32, size=3).tolist() == np.random.PCG64(2026).random_raw(2).view("u4")[1:].tolist()


def stored_samplers():
    """As they were built. They hold none of SciPy's objects, whose pickles are SciPy's to keep."""
    s, normal, flat = mcx.sampling, mcx.sampling.Normal("polar"), mcx.sampling.Inversion(ppf=np.positive)
    return {
        "inversion of a pdf": s.Inversion(pdf=lambda x: bell(x), u_error=1e-6),
        "inversion of a law": s.Inversion(s.Exponential(), u_error=1e-6),
        "inversion of a cdf": s.Inversion(cdf=lambda x: (x >= 0) / 2 + x.clip(0, 1) / 2),
        "inversion of a ppf": flat,
        "alias": s.Alias([1, 2, 3], [4.5, 6, 7]),
        "guide table": s.DiscreteInversion([1, 2, 3]),
        "pmf": s.DiscreteInversion(pmf=lambda k: 0.5**k),
        "accept-reject": s.AcceptReject(bell, s.Exponential("descending-run")),
        "box": s.Box(bell, (-1, 2)),
        "ratio of uniforms": s.RatioOfUniforms(bell),
        "second rejection": s.SecondRejection(normal, flat, dual=True),
        "descending run": s.DescendingRun(flat),
        "general rejection": s.GeneralRejection(2, flat, in_disc, first),
        "mixture": s.Mixture([s.Poisson(3), s.Binomial(9, 0.5), s.Geometric(0.1), s.Bernoulli(0.5), 77], range(1, 6)),
        "transforms": s.Truncated(s.Transformed(s.LocationScale(normal, 1, 2), np.exp), 1, 9),
    }


def test_sampler_pickles_1():
    """Each was stored after ten draws."""
    samplers = pickle.loads((STORED / "samplers-1.pickle").read_bytes())
    draws = json.loads((STORED / "sampler-draws-1.json").read_text())
    for name, built in stored_samplers().items():
        assert type(samplers[name]) is type(built)
        assert getattr(samplers[name], "accepted", 10) >= 10
        assert samplers[name].sample(5, rng=2026).tolist() == pytest.approx(draws[name], rel=1e-12)
        assert built.sample(5, rng=2026).tolist() == pytest.approx(draws[name], rel=1e-4)


def stored_estimates():
    e, normal = mcx.estimators, mcx.sampling.Normal()
    return {
        **{name: mcx.integrate(np.exp, 0, 1, 512, method=name, rng=1) for name in ("antithetic", "lhs", "hit-or-miss")},
        "qmc": mcx.integrate(np.exp, 0, 1, 512, method="qmc", qmc_engine=qmc.Sobol, rng=1),
        "stratified": mcx.integrate(np.exp, 0, 1, 999, method="stratified", allocation="optimal", rng=1),
        "controls": mcx.integrate(
            np.exp, 0, 1, 99, controls=np.square, control_means=1 / 3, pilot=50, running=True, rng=1
        ),
        "weights": mcx.expect(
            np.cos, normal, 99, proposal=mcx.sampling.LocationScale(normal, 0, 2), self_normalized=True, rng=1
        ),
        "multilevel": e.multilevel(growth, 0.02, rng=1),
        "multifidelity": e.multifidelity([np.exp, np.positive], normal, [1, 0.01], 300, rng=1),
        "moments": e.Moments([[1, 2], [3, 5]]),
        "empirical": e.Empirical([3, 1, 2]),
        "comparison": mcx.compare(np.exp, 0, 1, methods=["crude"], n=99, rng=1),
    }


def test_estimate_pickles_1():
    stored, built = pickle.loads((STORED / "estimates-1.pickle").read_bytes()), stored_estimates()
    assert stored.pop("moments").add([[5, 8]]).cov.ravel() == pytest.approx([4, 6, 6, 9])
    assert stored.pop("empirical").quantile(0.5) == 2
    assert stored.pop("multifidelity").evaluations.tolist() == built["multifidelity"].evaluations.tolist()
    assert stored.pop("multilevel").extend(rmse=0.01).value == pytest.approx(
        built["multilevel"].extend(rmse=0.01).value
    )
    assert stored.pop("comparison")["crude"].value == pytest.approx(built["comparison"]["crude"].value)
    np.testing.assert_allclose(stored["controls"].running.value, built["controls"].running.value)
    for name, estimate in stored.items():
        ours, theirs = estimate.extend(512), built[name].extend(512)
        assert ours.n == theirs.n
        assert ours.interval() == pytest.approx(theirs.interval(), rel=1e-4 if name == "qmc" else 1e-6)


def _shifted_power(x):
    return (1 - x) ** -0.7


def _rare(x):
    return x[:, 0] * x[:, 1] > 0.9


def _rare_by_optimal_strata():
    return mcx.integrate(_rare, [0, 0], [1, 1], 8000, method="stratified", allocation="optimal", rng=1)


def test_an_allocation_from_release_0_1_0_is_kept():
    """That release also stored what `extend` gave."""
    stored, (value, stderr, n) = pickle.loads((STORED / "optimal-strata-1.pickle").read_bytes())
    longer = pickle.loads(pickle.dumps(stored)).extend(40_000, f=_rare)
    assert (stored.problems, longer.value, longer.stderr, longer.n) == ([], value, stderr, n)
    assert _rare_by_optimal_strata().extend(40_000).value != value


def diagnosed_estimates():
    """Each has a warning, or an interval that is wider than Student's."""
    return {
        "heavy": mcx.integrate(_shifted_power, 0, 1, 4096, rng=1),
        "few hits": mcx.integrate(_rare, [0, 0], [1, 1], 999, rng=1),
        "jump": mcx.integrate(np.floor, 0, 1.9999, 512, method="lhs", rng=1),
        "residuals": mcx.integrate(_rare, [0, 0], [1, 1], 999, controls=np.square, control_means=[1 / 3] * 2, rng=1),
        "strata": _rare_by_optimal_strata(),
    }


@pytest.mark.filterwarnings("ignore:f has a heavy tail")
def test_estimate_pickles_2():
    stored = pickle.loads((STORED / "estimates-2.pickle").read_bytes())
    assert "heavy tail" in stored["heavy"].problems[0]
    for name, built in diagnosed_estimates().items():
        for ours, theirs in (stored[name], built), (stored[name].extend(512), built.extend(512)):
            assert (ours.n, ours.converged, ours.problems) == (theirs.n, theirs.converged, theirs.problems)
            assert ours.interval() == pytest.approx(theirs.interval(), rel=1e-9)
    assert stored["moments"].estimate().interval() == mcx.estimators.Moments([0] * 97 + [1] * 3).estimate().interval()
    assert stored["multilevel"].extend(rmse=0.01).interval() == pytest.approx(
        mcx.estimators.multilevel(growth, 0.02, rng=1).extend(rmse=0.01).interval()
    )


def stored_fields():
    f, x = mcx.fields, [0.0, 0.5, 1]
    seen = f.LogNormalField(f.Matern(2, [0.5], 1.2), np.sin).condition([0.5], [2], 0.1)
    kl = f.KarhunenLoeve(f.Gaussian(), (0, 1), 3, nodes=8)
    plain = [f.GaussianField(c).on_grid(x) for c in (f.Exponential(), f.Brownian(), f.Stationary(np.sinc), np.minimum)]
    return [*plain, seen.at(x), seen.on_grid(x), kl, kl.at(x), f.KarhunenLoeve(seen, points=x, weights=[1, 2, 1])]


def test_field_pickles_1():
    draws = json.loads((STORED / "field-draws-1.json").read_text())
    for laws in (pickle.loads((STORED / "fields-1.pickle").read_bytes()), stored_fields()):
        for law, expected in zip(laws, draws, strict=True):
            np.testing.assert_allclose(law.sample(2, rng=2026), expected, atol=1e-6)


def stored_inputs():
    """An object of each class, and for each method, that is new in 0.2.0."""
    s, c, f = mcx.sampling, mcx.copulas, mcx.fields
    table = s.Tabulated([0, 1, 1, 3, 4], [0, 2, 1, 0, 5])
    joint = c.Joint(c.Rotated(c.Gumbel(2, 3), flip=[1]), [table, mcx.estimators.Empirical([3, 1, 2]), s.Normal()])
    nested = f.GaussianField(0.5 * f.Exponential(1, 0.2) + f.Matern(0.3, 0.1, 1.5) + f.Nugget(0.1), 1.0)
    return {
        "table": table,
        "histogram": s.Tabulated.from_histogram([1, 0, 3], [0, 1, 2, 5]),
        "truncated table": s.Truncated(table, 0.5, 3.5),
        "rotated": c.Rotated(c.Clayton(2), 90),
        "conditional copula": c.StudentT(0.4, 3, d=3).condition({1: 0.2}),
        "joint": joint,
        "conditional joint": joint.condition({0: 0.7}),
        "nugget": f.GaussianField(f.Nugget(2)).on_grid(np.arange(5)),
        "multiple": f.GaussianField(3 * f.Stationary(np.sinc)).at([0, 0.4, 2]),
        "sum with a function": f.GaussianField(f.Gaussian() + np.minimum).at([0.1, 0.4, 2]),
        "sum": nested.on_grid(np.linspace(0, 1, 9)),
        "kriged off the nodes": nested.condition([[0.31, 0.52], [0.77, 0.13]], [2, 0]).on_grid(
            [np.arange(70) / 69] * 2
        ),
        "path": f.LogNormalField(f.Brownian(0.04)).on_grid(np.arange(1, 9)),
    }


def some_draws(distribution):
    """A few values from all over two draws, and a mean that depends on the order of the inputs under QMC."""
    draws = distribution.sample(2, rng=2026).ravel()
    values = draws[:: len(draws) // 20 + 1].tolist()
    if len(draws) < 100:
        values.append(mcx.expect(_sum_of_sines, distribution, 256, method="qmc", rng=2026).value)
    return values


def _sum_of_sines(x):
    return np.sin(x.reshape(len(x), -1)).sum(axis=1)


def test_input_pickles_2():
    draws = json.loads((STORED / "input-draws-2.json").read_text())
    stored = pickle.loads((STORED / "inputs-2.pickle").read_bytes())
    for name, built in stored_inputs().items():
        assert (type(stored[name]), repr(stored[name])) == (type(built), repr(built))
        assert some_draws(stored[name]) == pytest.approx(draws[name], abs=1e-7), name
        assert some_draws(built) == pytest.approx(draws[name], abs=1e-7), name


def test_every_public_class_that_has_a_format_is_in_a_fixture():
    """The fixtures of functions name every class too, but hold no object."""
    fixtures = b"".join(path.read_bytes() for path in STORED.glob("*.pickle") if not path.name.startswith("functions"))
    bases = {mcx.sampling.Sampler, mcx.copulas.Copula, mcx.fields.Covariance, mcx.mcmc.Transition}
    kinds = {thing for _, thing in THINGS if isinstance(thing, type) and issubclass(thing, Pickled)} - bases
    assert len(kinds) > 50
    # A pickle writes a name after its length.
    assert not [kind for kind in kinds if bytes([len(kind.__name__)]) + kind.__name__.encode() not in fixtures]


def labelled_objects():
    """Each has the labels b, a, and holds no object of pandas, whose pickles are its own to keep."""
    table = pytest.importorskip("pandas").DataFrame({"b": [1.0, 3], "a": [2.0, 7]})
    return {
        "normal": mcx.multivariate.Normal(table.iloc[0], np.eye(2)),
        "moments": mcx.estimators.Moments(table),
        "field": mcx.fields.GaussianField(mcx.fields.Exponential()).condition(table, [5, 6]),
    }


def test_labelled_pickles_2():
    point = pytest.importorskip("pandas").DataFrame({"a": [2.0], "b": [1.0]})
    for things in (pickle.loads((STORED / "labelled-2.pickle").read_bytes()), labelled_objects()):
        assert things["normal"].pdf(point) == pytest.approx([1 / (2 * np.pi)])
        assert things["moments"].add(point).mean == pytest.approx([5 / 3, 11 / 3])
        assert things["field"].mean(point) == pytest.approx([5])


def test_function_pickles_1():
    """Every public function, class and method of that release, each under its public name."""
    stored = pickle.loads((STORED / "functions-1.pickle").read_bytes())
    assert len(stored) > 500
    for name, thing in stored.items():
        if name.startswith("mcx.copulas.") and name.endswith(".cdf"):  # They inherited a method that only raised.
            assert thing is mcx.sampling.Sampler.cdf
        elif not name.startswith("mcx.random.RandomState"):
            assert thing is functools.reduce(getattr, name.split(".")[1:], mcx)
    assert stored["mcx.random.RandomState.gamma"](mcx.random.RandomState(1), 2) == mcx.random.RandomState(1).gamma(2)


def test_function_pickles_2():
    """Those that 0.2.0 added."""
    stored = pickle.loads((STORED / "functions-2.pickle").read_bytes())
    assert {"mcx.patch_numpy", "mcx.mcmc.smc", "mcx.copulas.Joint.condition"} < stored.keys()
    for name, thing in stored.items():
        assert thing == functools.reduce(getattr, name.split(".")[1:], mcx)


def test_probability_pickles_1():
    """One estimate for each way to draw, with rtol=0.3, and the value that 10,000 more evaluations then gave."""
    stored = pickle.loads((STORED / "probabilities-1.pickle").read_bytes())
    assert stored.keys() == WAYS.keys()
    for way, (estimate, later) in stored.items():
        assert abs(estimate.value - WAYS[way][1]) < 4 * estimate.stderr
        assert estimate.extend(10_000).value == pytest.approx(later, rel=1e-9, abs=0)


def test_quasi_monte_carlo_pickles_1():
    """An estimate for each kind of points and of channel, and the value that doubling its replicates then gave."""
    stored = pickle.loads((STORED / "quasi-1.pickle").read_bytes())
    assert stored.keys() == {"qmc", "lattice", "grid", "gaussians", "reflection"}
    for estimate, later in stored.values():
        assert estimate.extend(1).value == pytest.approx(later, rel=1e-9, abs=0)


def _hills(x):
    return np.exp(-200 * np.square(x[:, 0] - x[:, 1]) - 50 * np.square(np.abs(x[:, 0] - 0.5) - 0.3))


def _call(z):
    return np.maximum(z.sum(axis=1) - 1, 0)


def stored_chains():
    return [mcx.MarkovChain(chains.WEATHER, ["sun", "cloud", "rain"]), mcx.MarkovChain(chains.walk(5, 0.5, 0.25))]


def test_markov_chain_pickles_1():
    for stored, built in zip(pickle.loads((STORED / "chains-1.pickle").read_bytes()), stored_chains(), strict=True):
        assert repr(stored) == repr(built)
        assert stored.simulate(99, stored.states, rng=1).tolist() == built.simulate(99, built.states, rng=1).tolist()


@pytest.mark.parametrize(
    "thing",
    [
        mcx.default_rng(1),
        mcx.engines.PhiloxXoshiro(1),
        mcx.engines.LCG(1),
        mcx.sampling.Normal(),
        mcx.estimators.Moments(),
        mcx.MarkovChain([[1]]),
        mcx.random.RandomState(1),
    ],
    ids=lambda x: type(x).__name__,
)
def test_pickles_name_nothing_private_and_refuse_the_future(thing):
    assert not re.search(rb"mcx[a-z.]*\._", pickle.dumps(thing))
    with pytest.raises(ValueError, match="upgrade mcx"):
        thing.__setstate__({**thing.__getstate__(), "version": 1000})
