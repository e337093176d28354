import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog
from sklearn.linear_model import QuantileRegressor

from tailquant.solvers import interior, simplex
from tailquant.solvers.linear import Design, pinball, sample_quantile


def objective(params, X, y, level, penalty=0.0):
    slopes = params[1:]
    return pinball(y - params[0] - X @ slopes, level).mean() + np.sum(penalty * np.abs(slopes))


def highs(X, y, level, penalty=0.0):
    fit = QuantileRegressor(quantile=level, alpha=penalty, solver="highs").fit(X, y)
    return objective(np.r_[fit.intercept_, fit.coef_], X, y, level, penalty)


def problem(kind, n=150, k=4, seed=0):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, k))
    y = X[:, 0] + rng.standard_t(3, n)
    rows = rng.integers(0, n // 5 + 1, n)
    return {
        "plain": (X, y),
        "ties": (X.round(), y.round()),
        "binary": (1.0 * (X > 0), 1.0 * (y > 1)),
        "duplicates": (X[rows], y[rows]),
        "collinear": (np.c_[X, 2 * X[:, 0] + 1, np.ones(n)], y),
        "mostly exact": (X, np.where(rng.random(n) < 0.8, X[:, 0], y)),
    }[kind]


KINDS = ["plain", "ties", "binary", "duplicates", "collinear", "mostly exact"]


@pytest.mark.parametrize("penalty", [0.0, 0.01])
@pytest.mark.parametrize("level", [0.001, 0.05, 0.5, 0.999])
@pytest.mark.parametrize("kind", KINDS)
def test_objective_equals_highs(kind, level, penalty):
    X, y = problem(kind)
    best = highs(X, y, level, penalty)
    for options in (
        {"method": "simplex"},
        {"method": "interior"},
        {"start": X[0, 0] + np.r_[1, X[0]]},
    ):
        solution = Design(X).solve(y, level, penalty, **options)
        assert solution.optimal
        assert objective(solution.params, X, y, level, penalty) == pytest.approx(best, rel=1e-9)


@settings(max_examples=80, deadline=None, derandomize=True)
@given(
    kind=st.sampled_from(KINDS),
    n=st.integers(2, 60),
    k=st.integers(1, 12),
    seed=st.integers(0, 1000),
    level=st.floats(0.001, 0.999),
    penalty=st.sampled_from([0.0, 1e-3, 0.2]),
)
def test_any_small_degenerate_problem_is_solved(kind, n, k, seed, level, penalty):
    X, y = problem(kind, n, k, seed)
    solution = Design(X).solve(y, level, penalty)
    assert solution.optimal
    assert objective(solution.params, X, y, level, penalty) == pytest.approx(
        highs(X, y, level, penalty), rel=1e-9, abs=1e-12
    )


@pytest.mark.parametrize("level", [0.001, 0.3, 0.999])
def test_the_scale_of_the_columns_does_not_matter(level):
    X, y = problem("plain", n=1500)
    scaled = X * [1e-9, 1, 1e9, 1e3] + [0, 1e5, 0, 0]
    solution = Design(scaled).solve(y * 1e-7, level)
    loss = objective(solution.params, scaled, y * 1e-7, level)
    assert loss == pytest.approx(1e-7 * highs(X, y, level), rel=1e-9, abs=0)


def test_a_huge_outlier_leaves_the_coefficients_alone():
    X, y = problem("plain")
    before = Design(X).solve(y, 0.5).params
    y[np.argmax(y - before[0] - X @ before[1:])] = 1e12
    np.testing.assert_allclose(Design(X).solve(y, 0.5).params, before, atol=1e-10)


def test_massive_ties_take_few_pivots():
    X, y = problem("binary", n=50_000, k=6)
    solution = Design(X).solve(y, 0.5)
    assert solution.optimal
    assert solution.pivots < 500


def test_a_penalty_gives_exact_zeros_with_more_columns_than_rows():
    X, y = problem("plain", n=40, k=120)
    params = Design(X).solve(y, 0.5, 0.1).params
    assert 0 < np.count_nonzero(params[1:]) < 40
    assert objective(params, X, y, 0.5, 0.1) == pytest.approx(highs(X, y, 0.5, 0.1), rel=1e-9)


def test_a_wide_problem_leaves_the_simplex_little_to_do():
    X, y = problem("plain", n=1500, k=60)
    auto, plain = (Design(X).solve(y, 0.5, method=method) for method in ("auto", "simplex"))
    np.testing.assert_allclose(auto.params, plain.params, atol=1e-9)
    assert auto.pivots < plain.pivots / 10


def test_a_warm_start_saves_pivots():
    X, y = problem("plain", n=1001, k=8)
    last = Design(X[:-1]).solve(y[:-1], 0.05)
    cold, warm = (Design(X[1:]).solve(y[1:], 0.05, start=s) for s in (None, last.params))
    np.testing.assert_allclose(warm.params, cold.params, atol=1e-10)
    assert warm.pivots < cold.pivots / 3


def test_a_singular_or_stale_basis_is_repaired():
    X, y = problem("plain")
    columns, basis = Design(X).columns, np.array([3, 3, 3, 10_000, -7])
    b, _, proved = simplex.solve(columns, y, 0.2, np.zeros(5), basis)
    assert proved
    assert pinball(y - b @ columns, 0.2).mean() == pytest.approx(highs(X, y, 0.2), rel=1e-9)
    assert simplex.solve(columns, y, 0.2, np.zeros(5), basis)[1] == 0


def test_the_interior_point_method_gets_close_on_its_own():
    X, y = problem("plain", n=400, k=30)
    columns = np.r_[np.ones((1, 400)), X.T]
    b = interior.approach(columns, y, 0.1, np.r_[0, np.full(30, 400 * 0.02)])
    assert objective(b, X, y, 0.1, 0.02) == pytest.approx(highs(X, y, 0.1, 0.02), rel=1e-6)


@pytest.mark.parametrize(("level", "expected"), [(0.05, 50), (0.01, 10), (0.95, 951), (0.99, 991)])
def test_sample_quantile_is_an_order_statistic(level, expected):
    assert sample_quantile(np.arange(1000.0, 0, -1), level) == expected


@settings(deadline=None, derandomize=True, max_examples=60)
@given(
    st.sampled_from(KINDS),
    st.sampled_from([0.01, 0.5, 0.95]),
    st.lists(st.sampled_from([-np.inf, 0.0, np.inf]), min_size=6, max_size=6),
    st.integers(0, 1000),
)
def test_rules_on_signs_give_the_linear_programmes_minimum(kind, level, rules, seed):
    X, y = problem(kind, 60, seed=seed)
    n, k = X.shape
    rules = np.array(rules[:k])
    b, _, proved = simplex.solve(X.T.copy(), y, level, rules, np.full(k, -1))
    bounds = [(0 if rule > 0 else None, 0 if rule < 0 else None) for rule in rules]
    costs = np.r_[np.zeros(k), np.full(n, level), np.full(n, 1 - level)]
    equations = np.c_[X, np.eye(n), -np.eye(n)]
    peer = linprog(costs, A_eq=equations, b_eq=y, bounds=bounds + [(0, None)] * (2 * n))
    assert proved
    assert (np.sign(rules) * b >= 0).all()
    assert pinball(y - X @ b, level).sum() == pytest.approx(peer.fun, abs=1e-7)


@pytest.mark.parametrize("level", [0.01, 0.05, 0.07, 0.5, 0.95, 0.99])
@pytest.mark.parametrize("n", [100, 500, 20_000])
def test_an_intercept_alone_is_the_sample_quantile_even_where_the_minimum_is_flat(n, level):
    y = np.random.default_rng(n).standard_t(3, n)
    for start in (None, np.array([-50.0]), np.array([50.0])):
        found = Design(np.empty((n, 0))).solve(y, level, start=start)
        assert found.params[0] == pytest.approx(sample_quantile(y, level), rel=1e-12)


@pytest.mark.parametrize("level", [0.05, 0.5, 0.95])
def test_each_group_of_a_dummy_gets_its_own_sample_quantile(level):
    y, group = np.random.default_rng(0).normal(size=120), np.arange(120) % 3
    params = Design(np.eye(3)[group][:, 1:]).solve(y, level).params
    expected = [sample_quantile(y[group == each], level) for each in range(3)]
    np.testing.assert_allclose(params[0] + np.r_[0, params[1:]], expected)


@settings(deadline=None, derandomize=True, max_examples=300)
@given(st.sampled_from([0.05, 0.25, 0.5, 0.9]), st.sampled_from([0, 9]), st.integers(0, 10_000))
def test_the_choice_among_minima_depends_on_neither_order_nor_start(level, decimals, seed):
    rng = np.random.default_rng(seed)
    X, y = 1.0 * rng.integers(0, 3, (40, 2)), (2 * rng.normal(size=40)).round(decimals)
    first = Design(X).solve(y, level).params
    for options in ({}, {"method": "interior"}, {"start": 3 * rng.normal(size=3)}):
        rows = rng.permutation(40)
        again = Design(X[rows]).solve(y[rows], level, **options).params
        np.testing.assert_allclose(again, first, atol=1e-9)
