"""Whole programs, written as people write them, which run on either `numpy.random` or `mcx.random`.

Each returns a number that is known in advance, which the tests check. Each draws only through `random` and `rng`,
and leaves its draws unchanged, which is what free_draws.py needs.
"""

import heapq
import math
from collections.abc import Callable
from dataclasses import dataclass
from types import FunctionType
from typing import Any

import numpy as np


def ising(random: Any, side: int = 16, temperature: float = 2.0, sweeps: int = 100) -> float:
    """The mean magnetisation of the Ising model on a square lattice, by Metropolis' method."""
    random.seed(1)
    spins, history = np.ones((side, side), int), []
    for _ in range(sweeps):
        for _ in range(side * side):
            i, j = random.randint(0, side), random.randint(0, side)
            around = spins[(i + 1) % side, j] + spins[i - 1, j] + spins[i, (j + 1) % side] + spins[i, j - 1]
            change = 2 * spins[i, j] * around
            if change <= 0 or random.rand() < math.exp(-change / temperature):
                spins[i, j] *= -1
        history.append(abs(spins.mean()))
    return float(np.mean(history[10:]))


def queue(random: Any, customers: int = 30_000, arrival_rate: float = 0.5, service_rate: float = 1.0) -> float:
    """The mean time that a customer spends in a queue with one server, by discrete-event simulation."""
    rng = random.default_rng(1)
    events, waiting, times = [(0.0, "arrival")], [], list[float]()
    while len(times) < customers:
        now, kind = heapq.heappop(events)
        if kind == "arrival":
            waiting.append(now)
            heapq.heappush(events, (now + rng.exponential(1 / arrival_rate), "arrival"))
        else:
            times.append(now - waiting.pop(0))
        if len(waiting) == 1 if kind == "arrival" else waiting:
            heapq.heappush(events, (now + rng.exponential(1 / service_rate), "departure"))
    return sum(times) / len(times)


@dataclass
class _Person:
    state: str = "susceptible"


def epidemic(random: Any, population: int = 1500, infection: float = 0.5, recovery: float = 0.25) -> float:
    """The share of a population that an epidemic reaches, when each person meets one other every day."""
    random.seed(1)
    people = [_Person("infected" if k < 10 else "susceptible") for k in range(population)]
    while "infected" in (yesterday := [person.state for person in people]):
        for person in people:
            if person.state == "susceptible":
                if yesterday[random.randint(population)] == "infected" and random.random() < infection:
                    person.state = "infected"
            elif person.state == "infected" and random.random() < recovery:
                person.state = "recovered"
    return sum(person.state == "recovered" for person in people) / population


def gillespie(random: Any, duration: float = 300.0, birth: float = 10.0, death: float = 0.5) -> float:
    """The mean number of molecules that are made at a constant rate and decay, by Gillespie's algorithm."""
    random.seed(1)
    time, molecules, area = 0.0, 20, 0.0
    while time < duration:
        rates = np.array([birth, death * molecules])
        wait = random.exponential(1 / rates.sum())
        time, area = time + wait, area + molecules * wait
        molecules += random.choice([1, -1], p=rates / rates.sum())
    return float(area / time)


def gamblers_ruin(random: Any, games: int = 400, stake: int = 3, goal: int = 10) -> float:
    """The probability that a fair game ends at the goal."""
    random.seed(1)
    wins = 0
    for _ in range(games):
        money = stake
        while 0 < money < goal:
            money += random.choice([-1, 1])
        wins += money == goal
    return float(wins / games)


def genetic_drift(random: Any, runs: int = 500, genes: int = 100, frequency: float = 0.3) -> float:
    """The probability that a neutral allele takes over, in the Wright-Fisher model."""
    rng, fixed = random.default_rng(1), 0
    for _ in range(runs):
        share = frequency
        while 0 < share < 1:
            share = rng.binomial(genes, share) / genes
        fixed += share == 1
    return fixed / runs


def bandit(random: Any, rounds: int = 8000, payouts: tuple[float, ...] = (0.2, 0.4, 0.5, 0.7)) -> float:
    """The mean reward of Thompson sampling."""
    random.seed(1)
    wins, losses = [0] * len(payouts), [0] * len(payouts)
    for _ in range(rounds):
        beliefs = [random.beta(1 + won, 1 + lost) for won, lost in zip(wins, losses, strict=True)]
        arm = beliefs.index(max(beliefs))
        if random.rand() < payouts[arm]:
            wins[arm] += 1
        else:
            losses[arm] += 1
    return sum(wins) / rounds


def matching_cards(random: Any, games: int = 5000, cards: int = 13) -> float:
    """The probability that a shuffle leaves no card in its place."""
    random.seed(1)
    misses = 0
    for _ in range(games):
        deck = list(range(cards))
        random.shuffle(deck)
        misses += all(card != place for place, card in enumerate(deck))
    return misses / games


def insurance(random: Any, years: int = 8000, claims: float = 12.0) -> float:
    """The mean yearly total of a Poisson number of log-normal claims."""
    rng = random.default_rng(1)
    totals = [rng.lognormal(0, 0.8, rng.poisson(claims)).sum() for _ in range(years)]
    return float(np.mean(totals))


def replicates(random: Any, count: int = 1500, size: int = 20) -> float:
    """The coverage of a 95% confidence interval for a mean of known variance, with a seed for each replicate."""
    covered = 0
    for seed in range(count):
        rng = random.default_rng(seed)
        covered += abs(rng.normal(5, 2, size).mean() - 5) < 1.96 * 2 / math.sqrt(size)
    return float(covered / count)


def bootstrap(random: Any, size: int = 1000, resamples: int = 2000) -> float:
    """The width of the 95% percentile interval for the mean of skewed data."""
    rng, data = random.default_rng(1), -np.log((np.arange(size) + 0.5) / size)
    means = [rng.choice(data, size).mean() for _ in range(resamples)]
    low, high = np.percentile(means, [2.5, 97.5])
    return float(high - low)


def gibbs(random: Any, sweeps: int = 3000) -> float:
    """The posterior mean of beta in Gelfand and Smith's (1990) model of ten pumps; the data are Gaver and
    O'Muircheartaigh's (1987)."""
    failures = np.array([5, 1, 5, 14, 3, 19, 1, 1, 4, 22])
    times = np.array([94.32, 15.72, 62.88, 125.76, 5.24, 31.44, 1.05, 1.05, 2.1, 10.48])
    rng, alpha, beta, draws = random.default_rng(1), 1.8, 1.0, []
    for _ in range(sweeps):
        rates = rng.gamma(failures + alpha, 1 / (times + beta))
        beta = rng.gamma(0.01 + len(rates) * alpha, 1 / (1 + rates.sum()))
        draws.append(beta)
    return float(np.mean(draws[100:]))


def tolerance_stack(random: Any, assemblies: int = 200_000, parts: int = 10) -> float:
    """The share of assemblies whose parts add up to within two standard deviations of their nominal length."""
    random.seed(1)
    lengths = random.normal(10, 0.1, (parts, assemblies)).sum(axis=0)
    return float(np.mean(abs(lengths - 10 * parts) < 0.2 * math.sqrt(parts)))


def asian_option(random: Any, paths: int = 20_000, steps: int = 252) -> float:
    """The price of a call on the average of a geometric Brownian motion over one year."""
    rng, spot, strike, rate, volatility, dt = random.default_rng(1), 100, 100, 0.05, 0.2, 1 / steps
    moves = rng.normal((rate - volatility**2 / 2) * dt, volatility * math.sqrt(dt), (paths, steps))
    prices = spot * np.exp(moves.cumsum(axis=1))
    return math.exp(-rate) * float(np.maximum(prices.mean(axis=1) - strike, 0).mean())


def run_once(program: Callable[..., float], random: Any) -> float:
    """Run a fresh copy of a program's code, as a script would.

    Python 3.11 speeds up a `while` loop only from its function's eighth call on, so repeats would not be comparable.
    """
    return float(FunctionType(program.__code__.replace(), program.__globals__, argdefs=program.__defaults__)(random))


PROGRAMS = {
    "lattice: the Ising model": ising,
    "events: a queue": queue,
    "events: Gillespie's algorithm": gillespie,
    "agents: an epidemic": epidemic,
    "agents: a Thompson-sampling bandit": bandit,
    "walk: the gambler's ruin": gamblers_ruin,
    "walk: genetic drift": genetic_drift,
    "shuffles: matching cards": matching_cards,
    "small arrays: insurance claims": insurance,
    "small arrays: a Gibbs sampler": gibbs,
    "small arrays: a seed per replicate": replicates,
    "resampling: a bootstrap": bootstrap,
    "bulk: a tolerance stack": tolerance_stack,
    "bulk: an Asian option": asian_option,
}
