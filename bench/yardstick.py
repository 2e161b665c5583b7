"""A compiled finite-difference solver of the continuous problem: a cross-check and a unit of time.

Finite differences in similarity variables (s = sqrt(T - t), xi = log(a) / s), BDF2 in s, policy
iteration on the coupled obstacle problem. It assumes nothing about the shape of the stopping set.
Unknowns: U = G - a and w = (G - V) / a. Second order in N and M together. Needs numba and scipy.

One *yardstick* is the time of `one_yardstick()`: the paper's two-regime model to 1e-6, on one core.
Measure it in the same run as whatever is compared with it.
"""

import time

import numpy as np
from numba import njit
from numpy.typing import ArrayLike, NDArray
from scipy.interpolate import CubicSpline

Floats = NDArray[np.float64]


@njit(cache=True)
def _block_solve(
    lo: Floats, di: Floats, up: Floats, C: Floats, rhs: Floats, stop: NDArray[np.bool_]
) -> Floats:
    n, m = rhs.shape
    E = np.zeros((n, m, m))
    f = np.zeros((n, m))
    A = np.zeros((m, 2 * m + 1))
    for i in range(n):
        A[:] = 0.0
        for j in range(m):
            if stop[i, j]:
                A[j, j] = 1.0
                continue
            for other in range(m):
                A[j, other] = C[j, other] - (lo[i, j] * E[i - 1, j, other] if i else 0.0)
            A[j, j] += di[i, j]
            A[j, m + j] = up[i, j]
            A[j, 2 * m] = rhs[i, j] - (lo[i, j] * f[i - 1, j] if i else 0.0)
        for p in range(m):
            inv = 1.0 / A[p, p]
            for c in range(2 * m + 1):
                A[p, c] *= inv
            for r in range(m):
                if r != p:
                    g = A[r, p]
                    for c in range(2 * m + 1):
                        A[r, c] -= g * A[p, c]
        for j in range(m):
            f[i, j] = A[j, 2 * m]
            for other in range(m):
                E[i, j, other] = A[j, m + other]
    for i in range(n - 2, -1, -1):
        for j in range(m):
            for other in range(m):
                f[i, j] -= E[i, j, other] * f[i + 1, other]
    return f


@njit(cache=True)
def _march(
    mu: Floats,
    sg: Floats,
    Q: Floats,
    T: float,
    xi: Floats,
    d1: Floats,
    d2: Floats,
    M: int,
    keep: int,
) -> tuple[Floats, Floats]:
    n, m = xi.size, mu.size
    k = np.sqrt(T) / M
    U1 = np.zeros((n, m))
    U2 = U1.copy()
    w1 = U1.copy()
    w2 = U1.copy()
    lo = U1.copy()
    di = U1.copy()
    up = U1.copy()
    rhs = U1.copy()
    free = np.zeros((n, m), np.bool_)
    stop = free.copy()
    Us = np.zeros((M // keep, n, m))
    ws = Us.copy()
    for step in range(1, M + 1):
        s = step * k
        c0, c1, c2 = (1.5, 2.0, -0.5) if step > 1 else (1.0, 1.0, 0.0)
        g = s / (2 * k)
        C = -s * s * Q
        U = U1
        w = w1
        for field in range(2):
            for j in range(m):
                v = sg[j] ** 2
                drift = -(mu[j] + v / 2) if field == 0 else 1.5 * v - mu[j]
                rate = mu[j] if field == 0 else v - mu[j]
                for i in range(n):
                    a = v / 2 / d1[i] ** 2
                    c = xi[i] / 2 + s * drift
                    b = c / d1[i] - a * d2[i] / d1[i]
                    lo[i, j] = -(a - b / 2)
                    up[i, j] = -(a + b / 2)
                    di[i, j] = 2 * a + g * c0 - s * s * rate
                    if field == 0:
                        rhs[i, j] = g * (c1 * U1[i, j] + c2 * U2[i, j])
                    else:
                        if i == 0:
                            Uz = -1.0
                        elif i == n - 1:
                            Uz = 0.0
                        else:
                            Uz = (U[i + 1, j] - U[i - 1, j]) / (2 * d1[i] * s)
                        h = v - mu[j] + (v * Uz - mu[j] * U[i, j]) * np.exp(-s * xi[i])
                        rhs[i, j] = g * (c1 * w1[i, j] + c2 * w2[i, j]) - s * s * h
                ghost = 2 * d1[0] * s * lo[0, j]
                if field == 0:
                    rhs[0, j] -= ghost
                else:
                    di[0, j] += ghost
                up[0, j] += lo[0, j]
                lo[0, j] = 0.0
                lo[n - 1, j] += up[n - 1, j]
                up[n - 1, j] = 0.0
            if field == 0:
                U = _block_solve(lo, di, up, C, rhs, free)
                continue
            if step == 1:
                stop = rhs < 0
            for _ in range(4 * n):
                w = _block_solve(lo, di, up, C, rhs, stop)
                moved = False
                for i in range(n):
                    for j in range(m):
                        if stop[i, j]:
                            r = -rhs[i, j]
                            if i > 0:
                                r += lo[i, j] * w[i - 1, j]
                            if i < n - 1:
                                r += up[i, j] * w[i + 1, j]
                            for other in range(m):
                                r += C[j, other] * w[i, other]
                            if r < -1e-15 * s * s:
                                stop[i, j] = False
                                moved = True
                        elif w[i, j] < -1e-18:
                            stop[i, j] = True
                            moved = True
                if not moved:
                    break
        U2 = U1
        U1 = U
        w2 = w1
        w1 = w
        if step % keep == 0:
            Us[step // keep - 1] = U
            ws[step // keep - 1] = w
    return Us, ws


class FiniteDifferences:
    """Slices are kept at t = T (1 - (k / slices)^2), k = 1..slices; index -1 is t = 0."""

    def __init__(
        self,
        mu: ArrayLike,
        sigma: ArrayLike,
        Q: ArrayLike | None,
        T: float,
        N: int = 2000,
        M: int = 1000,
        slices: int = 20,
    ) -> None:
        mu, sg = np.atleast_1d(np.array(mu, float)), np.atleast_1d(np.array(sigma, float))
        Q = np.zeros((1, 1)) if Q is None else np.array(Q, float)
        top = 8.5 * sg.max() + np.sqrt(T) * max(0.0, (mu + sg**2 / 2).max())
        scale = sg.min()
        y, dy = np.linspace(0, np.arcsinh(top / scale), N + 1, retstep=True)
        self.xi = scale * np.sinh(y)
        self.U, self.w = _march(
            mu, sg, Q, T, self.xi, scale * np.cosh(y) * dy, self.xi * dy * dy, M, M // slices
        )
        self.s = np.sqrt(T) * np.arange(1, slices + 1) / slices
        self.t = T * (1 - (np.arange(1, slices + 1) / slices) ** 2)

    def _at(self, F: Floats, a: Floats | float, j: int, k: int) -> Floats:
        return CubicSpline(self.xi, F[k, :, j])(np.minimum(np.log(a) / self.s[k], self.xi[-1]))

    def G(self, a: Floats | float, j: int, k: int = -1) -> Floats:
        return a + self._at(self.U, a, j, k)

    def V(self, a: Floats | float, j: int, k: int = -1) -> Floats:
        return self.G(a, j, k) - a * self._at(self.w, a, j, k)

    def pieces(self, j: int, k: int = -1) -> int:
        """How many times the decision changes along a."""
        return int(np.abs(np.diff((self.w[k, :, j] > 1e-17).astype(int))).sum())

    def log_boundary(self, j: int, k: int = -1) -> float:
        w = self.w[k, :, j]
        stop = w <= 1e-17
        if not stop.any():
            return np.inf
        i = int(np.argmax(stop))
        if i < 6:
            return self.s[k] * self.xi[i]
        x = self.xi[i - 5 : i] - self.xi[i]  # smooth fit: the boundary is where w' vanishes
        roots = np.roots(np.polyder(np.polyfit(x, w[i - 5 : i], 3)))
        return self.s[k] * (self.xi[i] + roots[np.argmin(abs(roots))].real)


def solve_for_one_yardstick() -> FiniteDifferences:
    return FiniteDifferences([0.2, -0.2], [0.5, 0.3], [[-2.5, 2.5], [2, -2]], 0.5, N=700, M=280)


def one_yardstick() -> float:
    """Seconds, the best of seven runs (the first of which compiles)."""
    times = []
    for _ in range(7):
        start = time.perf_counter()
        solve_for_one_yardstick()
        times.append(time.perf_counter() - start)
    return min(times)


if __name__ == "__main__":
    print(f"one yardstick: {one_yardstick() * 1e3:.1f} ms")
