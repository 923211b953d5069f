"""The Gibbs sampler: which chains to run, and what to make of them."""

import hashlib
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import islice

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from mqgm._utils.caller import warn_caller
from mqgm._utils.checks import check_count
from mqgm._utils.types import Floats, Ints
from mqgm.joint.diagnostics import Draws, split_rhat
from mqgm.joint.gibbs.inputs import Drawable, check_given
from mqgm.joint.gibbs.kernels import run_chain
from mqgm.joint.gibbs.packing import HUGE, pack_inversion, pack_predictors
from mqgm.joint.inputs import Seed, check_size, exog_rows, seed_sequence
from mqgm.metrics.distributions import kolmogorov_smirnov
from mqgm.notes import Note

RHAT_LIMIT = 1.1
_DIAGNOSED_CONDITIONS = 4
_DIAGNOSED_LENGTH = 100  # draws per chain that R-hat reads
_DIVERGED = 1e6  # times the range of the data
_BATCH_VALUES = 2**21  # bounds the offsets and exogenous rows held at once
_BATCH_CHAINS = 256
_MARGIN_LIMIT = 0.1  # in KS distance, beyond what chance explains


@dataclass(frozen=True)
class _Chain:
    start: Floats  # (d,)
    offsets: Floats  # (d, r)
    limits: Floats  # (d,)
    seed: np.random.SeedSequence
    length: int
    rows: Ints  # the samples that its first draws become
    diagnosed: int | None  # its condition's number, if R-hat reads it


def draw(
    fitted: Drawable,
    n_samples: int,
    *,
    exog: Floats | None = None,
    given: Mapping[int, float | Floats] | None = None,
    random_state: Seed = None,
    n_chains: int | None = None,
    burn_in: int = 100,
    thin: int = 5,
    interpolate: bool = True,
    n_threads: int = 1,
) -> Draws:
    """Draw from the joint distribution that Gibbs sampling of the conditionals settles on.

    Samples with the same exogenous row and given values share a *condition*. Each condition has
    chains of its own, which start at training rows.

    Parameters
    ----------
    fitted : Drawable
        With no lags and no unordered categories.
    n_samples : int
    exog : (1, q) or (n_samples, q) array, optional
    given : dict of column number to a float or an (n_samples,) array, optional
        Variables to hold fixed.
    random_state : int, Generator or None
    n_chains : int, optional
        Chains per condition; by default one per 100 samples, and from 4 to 64.
    burn_in : int
        Passes over the variables that each chain discards first.
    thin : int
        Passes per sample.
    interpolate : bool
        Interpolate between levels and extrapolate the tails; or else take the nearest level.
    n_threads : int
        Changes the time and not the samples.

    Warns
    -----
    ConvergenceWarning
        If the chains disagree about a variable.
    UserWarning
        If a variable's samples are far from its training values, with nothing given and no exog.
    """
    n_samples = check_count("n_samples", n_samples, 0)
    burn_in, thin = check_count("burn_in", burn_in, 0), check_count("thin", thin, 1)
    n_chains = None if n_chains is None else check_count("n_chains", n_chains, 1)
    d, given = len(fitted.names), given or {}
    check_size(n_samples, d)
    exog = exog_rows(exog, len(fitted.exog_names), n_samples)
    fixed = check_given(fitted, given, n_samples)
    held = np.array(list(given), dtype=np.int64)
    free = np.setdiff1d(np.arange(d), held)
    predictors = pack_predictors(fitted.conditionals)
    inversion = pack_inversion(fitted.conditionals, interpolate)
    values, rhat = np.empty((n_samples, d)), np.full(d, np.nan)
    traces: dict[int, list[Floats]] = {}

    def run(chain: _Chain) -> Floats:
        kept, rng = np.empty((chain.length, d)), np.random.default_rng(chain.seed)
        scratch = np.empty(predictors.feature_start[-1]), np.empty(len(inversion.levels))
        diverged = run_chain(
            kept, chain.start, free, chain.offsets, chain.limits, scratch, burn_in, thin,
            predictors, inversion, rng,
        )  # fmt: skip
        if diverged >= 0:
            raise ValueError(Note("chains diverge", [fitted.names[diverged]]))
        values[chain.rows] = kept[: len(chain.rows)]
        return kept[:: max(chain.length // _DIAGNOSED_LENGTH, 1)][:_DIAGNOSED_LENGTH].copy()

    chains = _plan(fitted, n_samples, exog, held, fixed, n_chains, seed_sequence(random_state))
    batch_size = int(np.clip(_BATCH_VALUES // fitted.conditionals.intercept.size, 2, _BATCH_CHAINS))
    with ThreadPoolExecutor(check_count("n_threads", n_threads, 1)) as pool:
        apply = map if n_threads == 1 else pool.map
        while batch := list(islice(chains, batch_size)):
            for chain, trace in zip(batch, apply(run, batch), strict=True):
                if chain.diagnosed is not None:
                    traces.setdefault(chain.diagnosed, []).append(trace)

    # With one level nothing is random, and R-hat would compare rounding errors.
    if traces and len(free) and len(inversion.levels) > 1:
        rhat[free] = np.max([split_rhat(np.stack(t)[:, :, free]) for t in traces.values()], axis=0)
        _warn_if_unmixed(fitted.names, rhat)
        if not given and not exog.shape[1]:
            _warn_if_margins_differ(fitted, values)
    return Draws(values, rhat)


def _plan(
    fitted: Drawable,
    n_samples: int,
    exog: Floats,
    held: Ints,
    fixed: Floats,
    n_chains: int | None,
    root: np.random.SeedSequence,
) -> Iterator[_Chain]:
    """The chains of every condition, made as they are needed."""
    model = fitted.conditionals
    conditions = _conditions(n_samples, exog, fixed)
    spread = np.linspace(0, len(conditions) - 1, _DIAGNOSED_CONDITIONS)
    diagnosed = set(spread.round().astype(int).tolist())
    starts = fitted.starts if len(fitted.starts) else np.median(model.intercept, axis=1)[None]
    order = np.random.default_rng(root).permutation(len(starts))
    ends = np.array([table.knots[[0, -1]] for table in model.features]).T
    seen = np.vstack([ends, starts])
    centre, span = np.median(seen, axis=0), np.ptp(seen, axis=0)
    # Features that level off cannot feed a divergence.
    unbounded = np.array([table.extrapolate for table in model.features])

    n_started = 0
    for number, (rows, offsets) in enumerate(_with_offsets(fitted, conditions, exog)):
        given = fixed[rows[0] % len(fixed)]
        # Extreme inputs make extreme samples, and that is no divergence.
        reach = np.abs(offsets - centre[:, None]).max(axis=1)
        reach[held] = np.abs(given - centre[held])
        limits = np.abs(centre) + _DIVERGED * span * max((reach / span).max(), 1)
        limits = np.where(unbounded, limits, HUGE)

        count = n_chains or min(max(len(rows) // 100, 4), 64)
        if number not in diagnosed:
            count = min(count, len(rows))
        length = -(-len(rows) // count)
        if number in diagnosed:
            length = max(length, _DIAGNOSED_LENGTH)
        for chain, seed in enumerate(root.spawn(count)):
            start = np.array(starts[order[n_started % len(order)]], dtype=float)
            start[held] = given
            n_started += 1
            label = number if number in diagnosed else None
            yield _Chain(start, offsets, limits, seed, length, rows[chain::count], label)


def _conditions(n_samples: int, exog: Floats, fixed: Floats) -> list[Ints]:
    """The sample numbers of each distinct pair of an exogenous row and given values."""
    varying = [rows for rows in (exog, fixed) if len(rows) > 1 and rows.size]
    if not varying:
        return [np.arange(n_samples)] if n_samples else []
    groups: dict[bytes, list[int]] = {}
    for i in range(n_samples):
        # A digest, because exogenous rows may be too many and too wide to copy.
        key = hashlib.blake2b(b"".join(rows[i].tobytes() for rows in varying), digest_size=16)
        groups.setdefault(key.digest(), []).append(i)
    return [np.array(rows) for rows in groups.values()]


def _with_offsets(
    fitted: Drawable, conditions: list[Ints], exog: Floats
) -> Iterator[tuple[Ints, Floats]]:
    """Each condition with its (d, r) offsets, computed a batch at a time."""
    model = fitted.conditionals
    step = max(_BATCH_VALUES // (model.intercept.size + exog.shape[1]), 1)
    shared = model.offsets(exog) if len(exog) == 1 else None
    for first in range(0, len(conditions), step):
        batch = conditions[first : first + step]
        offsets = model.offsets(exog[[rows[0] for rows in batch]]) if shared is None else shared
        for i, rows in enumerate(batch):
            yield rows, offsets[i % len(offsets)]


def _warn_if_unmixed(names: tuple[str, ...], rhat: Floats) -> None:
    unmixed = [k for k in np.argsort(-rhat) if rhat[k] > RHAT_LIMIT]
    if unmixed:
        warn_caller(
            Note(
                "chains disagree",
                [names[k] for k in unmixed],
                limit=RHAT_LIMIT,
                rhat=rhat[unmixed[0]],
            ),
            ConvergenceWarning,
        )


def _warn_if_margins_differ(fitted: Drawable, values: Floats) -> None:
    starts = fitted.starts
    if not len(starts):
        return
    distances = np.array(
        [kolmogorov_smirnov(*pair) for pair in zip(values.T, starts.T, strict=True)]
    )
    # What the worst of d margins passes one time in a hundred; the samples count as a quarter as
    # many independent ones.
    chance = np.sqrt(np.log(200 * len(distances)) / 2 * (1 / len(starts) + 4 / len(values)))
    if far := [k for k in np.argsort(-distances) if distances[k] > max(chance, _MARGIN_LIMIT)]:
        warn_caller(
            Note("margins differ", [fitted.names[k] for k in far], distance=distances.max())
        )
