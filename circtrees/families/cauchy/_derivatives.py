"""The log density of the projected Cauchy and its derivatives, for arrays and for numba alike.

With phi = theta - omega, write W = cos phi - shear sin phi + i sin phi / sigma, where
sigma = sqrt(lam / (1 + gamma^2)), and z = gamma cos(arg W). Then

    f = (1 + z / sqrt(1 + z^2)) / (2 pi sigma |W|^2):

an axial density of spread sigma, times a factor that moves mass from the back half of the circle
to the front. Nothing in this form cancels, and gamma = infinity is an ordinary limit of it.
"""

from typing import Any

import numpy as np


def row_terms(x: Any, y: Any, gamma: Any, sharpness: Any, shear: Any) -> tuple[Any, ...]:
    """1 / (2 pi sigma f), then 4 first and 10 second derivatives of log f.

    `x` and `y` are cos phi and sin phi, and `sharpness` is 1 / sigma. The derivatives are in
    (omega, gamma, log sigma, shear); the second are the upper triangle, row by row.
    """
    along, across = x - shear * y, y * sharpness
    square = along * along + across * across
    shrink = 1 / np.sqrt(square)
    u, v = along * shrink, across * shrink
    z = gamma * u
    h = np.sqrt(1 + z * z)
    large = h + np.abs(z)
    h_less_z = (z > 0) / large + (z <= 0) * large
    inverse = 1 / (h * h)
    slope = h_less_z * inverse
    curve = -slope * (h + 2 * z) * inverse
    # Derivatives of log f in arg W: alone, twice, and with gamma.
    turn = -slope * gamma * v
    bend = curve * (gamma * v) ** 2 - slope * z
    mixed = -v * (slope + curve * z)
    # Derivatives of log W. A change d in it changes log f by the real part of `pull` * d.
    reciprocal = (u - 1j * v) * shrink
    d_omega = (y + shear * x - 1j * (x * sharpness)) * reciprocal
    d_sigma = -1j * across * reciprocal
    d_shear = -y * reciprocal
    pull = -2 - 1j * turn
    o, s, k = d_omega.imag, d_sigma.imag, d_shear.imag
    return (
        square * h_less_z * h,
        (pull * d_omega).real,
        slope * u,
        (pull * d_sigma).real - 1,
        (pull * d_shear).real,
        (pull * (-1 - d_omega * d_omega)).real + bend * o * o,
        mixed * o,
        (pull * (1j * (x * sharpness) * reciprocal - d_omega * d_sigma)).real + bend * o * s,
        (pull * (x * reciprocal - d_omega * d_shear)).real + bend * o * k,
        curve * u * u,
        mixed * s,
        mixed * k,
        -(pull * (d_sigma + d_sigma * d_sigma)).real + bend * s * s,
        -(pull * d_sigma * d_shear).real + bend * s * k,
        -(pull * d_shear * d_shear).real + bend * k * k,
    )


def at_fixed_lam(derivatives: Any, gamma: Any) -> tuple[Any, ...]:
    """The 14 derivatives of `row_terms`, with log sqrt(lam) in the place of log sigma."""
    o, g, s, k, oo, og, os, ok, gg, gs, gk, ss, sk, kk = derivatives
    inverse = 1 / (1 + gamma * gamma)
    tie = -gamma * inverse  # The derivative of log sigma in gamma.
    gg = gg + tie * (2 * gs + tie * ss) + s * (tie * tie - inverse * inverse)
    g, og, gs, gk = g + tie * s, og + tie * os, gs + tie * ss, gk + tie * sk
    return o, g, s, k, oo, og, os, ok, gg, gs, gk, ss, sk, kk
