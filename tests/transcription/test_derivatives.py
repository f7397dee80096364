"""The assembled derivatives beside CasADi's own, on an NLP that is typed out again in plain SX."""

import casadi as ca
import numpy as np
import pytest
from scipy import sparse

import colloc
from colloc.transcription.collocation import Collocation
from colloc.transcription.dynamics import Dynamics
from colloc.transcription.ipopt import Ipopt
from colloc.transcription.schemes import scheme

MESH = colloc.Mesh([0, 0.7, 2.0, 3.0], [3, 5, 4])
TIMES = np.array([0.0, 0.3, 0.7, 1.1, 2.9, 3.0])
DATA = {"t": TIMES, "a": np.cos(TIMES), "b": np.array([1, np.nan, 2, 3, np.nan, 1])}
SCHEMES = ["lg", "lgr", "lgl"]


def problem():
    return colloc.FitProblem(
        colloc.Model({"x": "-k*x*y + sin(t)", "y": "exp(-c*x) - y^2"}),
        DATA,
        time="t",
        observe={"a": "x", "b": {"value": "c*x*y + t", "weight": 0.3}},
        parameters={"k": colloc.Free(1), "c": colloc.Free(1)},
        initial={"x": colloc.Free(1), "y": "k*x^2"},
    )


def lagrange(nodes):
    """Each Lagrange polynomial in the power basis, with nothing from colloc's kernel."""
    others = [np.delete(nodes, j) for j in range(len(nodes))]
    return [np.poly1d(np.poly(o) / np.prod(x - o)) for x, o in zip(nodes, others, strict=True)]


def by_hand(nlp, name):
    w = ca.SX.sym("w", len(nlp.variable_names))
    states, (k, c, x0) = ca.reshape(w[:-3], 2, -1), ca.vertsplit(w[-3:])
    constraints, objective = [states[:, 0] - ca.vertcat(x0, k * x0**2)], 0
    for left, right in zip(MESH.breaks, MESH.breaks[1:], strict=False):
        own = np.flatnonzero((nlp.times >= left) & (nlp.times <= right)).tolist()
        support = own[:-1] if name == "lg" else own
        basis = lagrange(nlp.times[support] - left)

        def combined(polynomials, nodes, t, left=left):
            return sum(
                float(p(t - left)) * states[:, j] for p, j in zip(polynomials, nodes, strict=True)
            )

        for node in support[1:]:
            t, (x, y) = nlp.times[node], ca.vertsplit(states[:, node])
            rates = ca.vertcat(-k * x * y + np.sin(t), ca.exp(-c * x) - y**2)
            slope = combined([p.deriv() for p in basis], support, t)
            constraints.append((right - left) / 2 * (slope - rates))
        if name == "lg":
            constraints.append(states[:, own[-1]] - combined(basis, support, right))
        for t, a, b in zip(*DATA.values(), strict=True):
            if left < t <= right or t == left == 0:
                x, y = ca.vertsplit(combined(lagrange(nlp.times[own] - left), own, t))
                objective += (x - a) ** 2 + (0 if np.isnan(b) else 0.3 * (c * x * y + t - b) ** 2)
    return w, objective, ca.vcat(constraints)


@pytest.mark.parametrize("name", SCHEMES)
def test_values_and_derivatives_equal_casadis_own(name):
    nlp = problem().transcribe(MESH, name)
    w, f, g = by_hand(nlp, name)
    random = np.random.default_rng(0)
    point, multipliers = random.uniform(0.5, 1.5, w.numel()), random.normal(size=g.numel())
    hessian, _ = ca.hessian(f + ca.dot(ca.DM(multipliers), g), w)
    outputs = [f, ca.gradient(f, w), g, ca.jacobian(g, w), ca.triu(hessian)]
    expected = ca.Function("expected", [w], outputs)(point)
    found = [
        nlp.objective(point),
        nlp.gradient(point),
        nlp.constraints(point),
        nlp.jacobian(point),
        nlp.hessian(point, multipliers),
    ]
    for ours, theirs in zip(found, expected, strict=True):
        dense = ours.toarray() if sparse.issparse(ours) else ours
        np.testing.assert_allclose(dense, np.squeeze(theirs.full()), rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("name", SCHEMES)
def test_ipopt_gets_the_derivatives_of_the_scaled_functions(name):
    (misfit,) = problem()._objective.misfits
    collocation = Collocation(Dynamics(misfit.system), scheme(name), MESH, {})
    solver = Ipopt(misfit.assemble(collocation), collocation.constraints).solver({})
    x, p = ca.MX.sym("x", solver.size_in("x0")), ca.MX.sym("p", solver.size_in("p"))
    lam_f, lam_g = ca.MX.sym("lam_f"), ca.MX.sym("lam_g", solver.size_in("lbg"))
    f, g = solver.oracle()(x, p)
    own = [
        ca.gradient(f, x),
        ca.jacobian(g, x),
        ca.triu(ca.hessian(lam_f * f + ca.dot(lam_g, g), x)[0]),
    ]
    random = np.random.default_rng(1)
    arguments = [random.uniform(0.5, 1.5, symbol.numel()) for symbol in (x, p, lam_f, lam_g)]
    given = [
        solver.get_function("nlp_grad_f")(*arguments[:2])[1],
        solver.get_function("nlp_jac_g")(*arguments[:2])[1],
        solver.get_function("nlp_hess_l")(*arguments),
    ]
    assert given[0].is_dense()
    for ours, theirs in zip(
        given, ca.Function("own", [x, p, lam_f, lam_g], own)(*arguments), strict=True
    ):
        np.testing.assert_allclose(ours.full(), theirs.full(), rtol=1e-12, atol=1e-12)
