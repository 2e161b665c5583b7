"""Theorems 2.1 and 2.2 of Liu & Privault (arXiv 1702.02232), in the paper's symbols.

With z = log a, u = μ/σ − σ/2 and δ = T/n, one step back takes f(z, j) to

    e^{q_jj δ} I_δ f(·, j)  +  Σ_{i≠j} q_ji ∫₀^δ e^{q_jj r} I_r f(·, i) dr,

    I_r f(z) = ∫₀^∞ ∫_{−∞}^y e^{θx − u²r/2} f(max(z, σy) − σx) φ_r(x, y) dx dy.

G_n is the step of G_n with θ = u + σ, and V_n the step of min(G_n, V_n) with θ = u. Both equal a
at T. The paper prints the argument of f without the logarithm; its proof has it as here.
"""

import numpy as np

from reference.piecewise import Grid, gauss

# Standard deviations past which a normal density is dropped. They are counted from where its
# weights move it: e^{θx} by θr, and f, which grows like a, by up to σr more.
TAIL = 7.0
_FRACTIONS, _FRACTION_WEIGHTS = gauss(np.linspace(0, 1, 3))


def phi(r, x, y):
    """(2.4): the joint density of a Brownian motion at time r and its maximum, for y ≥ x, 0."""
    w = 2 * y - x
    return np.sqrt(2 / np.pi) / r**1.5 * w * np.exp(-(w**2) / (2 * r))


def phi_below(r, x, y):
    """The integral of φ_r(x, ·) from max(x, 0) up to y."""
    reflected = np.exp(-((2 * y - x) ** 2) / (2 * r))
    return (np.exp(-(x**2) / (2 * r)) - reflected) / np.sqrt(2 * np.pi * r)


def kernel(z, landing, r, sigma, u, theta):
    """The density k with I_r f(z) = ∫ k f(landing) d landing, indexed [r, landing].

    It collects the (x, y) with max(z, σy) − σx = landing, which lie on two lines.
    """
    r = r[:, None]

    # The old peak stands: σy < z, and x is fixed.
    x = (z - landing) / sigma
    density = np.exp(theta * x - u**2 * r / 2) * phi_below(r, x, z / sigma)

    # A new peak is set: σy > z, and x = y − landing/σ. Most landings are too far for that.
    room = TAIL * np.sqrt(r) + (abs(theta) + sigma) * r - (z + landing) / sigma
    rows, columns = near = np.nonzero(room > 0)
    r, landing, room = r[rows], landing[columns, None], room[near][:, None]
    y = z / sigma + room * _FRACTIONS
    x = y - landing / sigma
    density[near] += (np.exp(theta * x - u**2 * r / 2) * phi(r, x, y) * room) @ _FRACTION_WEIGHTS
    return density / sigma


class Step:
    """One step back from one regime, as two matrices from coefficients to values at the nodes."""

    def __init__(self, grid, delta, sigma, u, theta, q_jj):
        self.grid = grid
        # The switch time is integrated in √r, in which I_r is smooth.
        root_r, weights = gauss(np.sqrt(delta) * np.array([0, 0.3, 1]))
        r, dr = np.append(root_r**2, delta), 2 * root_r * weights
        # An early switch leaves a narrow density, so the rule closes in on z.
        reach = sigma * (TAIL * np.sqrt(delta) + (abs(theta) + sigma) * delta)
        offsets = reach * np.append(4.0 ** np.arange(-5, 0), [0.6, 1])

        self.stay, self.switch = np.empty((2, grid.nodes.size, grid.nodes.size))
        for row, z in enumerate(grid.nodes):
            breaks = np.concatenate([z - offsets, z + offsets, grid.edges])
            landing, weights = gauss(np.unique(np.clip(breaks, max(z - reach, 0), z + reach)))
            density = np.exp(q_jj * r)[:, None] * kernel(z, landing, r, sigma, u, theta)
            self.stay[row] = grid.functional(landing, weights * density[-1])
            self.switch[row] = grid.functional(landing, weights * (dr @ density[:-1]))

    def __call__(self, same, others):
        """The two terms, for same = f(·, j) and others = Σ_{i≠j} q_ji f(·, i)."""
        return self.grid.interpolate(
            self.stay @ same.coefficients.ravel() + self.switch @ others.coefficients.ravel()
        )


class Recursion:
    """G_n and V_n at the dates k = 0, ..., steps. `refine` divides the widths of the cells."""

    def __init__(self, drift, volatility, generator, horizon, steps, refine=1):
        mu, sigma, q = (np.array(values, float) for values in (drift, volatility, generator))
        u = mu / sigma - sigma / 2
        delta = horizon / steps
        regimes = range(mu.size)

        top = 5.5 * sigma.max() * np.sqrt(horizon) + max(0, (mu + sigma**2 / 2).max()) * horizon
        scale = min(2 * np.sqrt(delta), np.sqrt(horizon) / 2) / refine
        grids = [_grid(top, sigma[j] * scale) for j in regimes]
        edges = np.concatenate([grid.edges for grid in grids])
        g_steps = [Step(grids[j], delta, sigma[j], u[j], u[j] + sigma[j], q[j, j]) for j in regimes]
        v_steps = [Step(grids[j], delta, sigma[j], u[j], u[j], q[j, j]) for j in regimes]
        rates = q - np.diag(np.diag(q))

        def step_back(operators, f, rule):
            return [
                step(step.grid.project(same, *rule), step.grid.project(others, *rule))
                for step, same, others in zip(operators, f, rates @ f, strict=True)
            ]

        g = v = [grid.interpolate(np.exp(grid.nodes)) for grid in grids]
        self._g, self._v = {steps: g}, {steps: v}
        for k in range(steps, 0, -1):
            # min(G_n, V_n) has a kink where the two cross: split the rule there.
            kinks = [root for j in regimes for root in (g[j] - v[j]).roots()]
            z, _ = rule = gauss(np.union1d(edges, kinks))
            g_k, v_k = np.array([f(z) for f in g]), np.array([f(z) for f in v])
            self._g[k - 1] = g = step_back(g_steps, g_k, rule)
            self._v[k - 1] = v = step_back(v_steps, np.minimum(g_k, v_k), rule)

    def stop_value(self, k, a, j):
        """G_n(t_k, a, j) for a sequence of a."""
        return self._g[k][j](np.log(a))

    def continuation_value(self, k, a, j):
        """V_n(t_k, a, j) for a sequence of a."""
        return self._v[k][j](np.log(a))

    def stop_intervals(self, k, j):
        """The set G_n ≤ V_n, as rows (low, high) of a."""
        gain = self._g[k][j] - self._v[k][j]
        breaks = np.union1d(gain.grid.edges, gain.roots())
        stops = gain((breaks[:-1] + breaks[1:]) / 2) <= 0
        breaks[-1] = np.inf
        return np.exp(breaks[np.diff(stops, prepend=False, append=False)]).reshape(-1, 2)

    def boundary(self, k, j):
        """The smallest a that stops, or inf."""
        return self.stop_intervals(k, j).min(initial=np.inf)


def _grid(top, width):
    # A strong drift leaves a thin layer at z = 0, so the first cell is split.
    edges = np.linspace(0, top, int(np.ceil(top / width)) + 1)
    return Grid(np.insert(edges, 1, edges[1] / 6))
