// The densities and CDFs of circtrees.families. Each takes the angle from the location.

/** A von Mises as its Fourier series, with I_k / I_0 from the backward recurrence. */
function vonMises({ kappa }) {
  const count = Math.ceil(9 * Math.sqrt(kappa)) + 15;
  const steps = [];
  for (let k = count, ratio = 0; k > 0; k--) steps[k - 1] = ratio = kappa / (2 * k + kappa * ratio);
  let product = 1;
  const moments = steps.map((step) => (product *= step));
  const peak = moments.reduce((sum, m) => sum + 2 * m, 1) / TAU;
  return {
    pdf: (phi) => peak * Math.exp(-2 * kappa * Math.sin(phi / 2) ** 2),
    mass: (phi) => moments.reduce((sum, m, i) => sum + (2 * m * Math.sin((i + 1) * phi)) / (i + 1), phi) / TAU,
  };
}

/** The GCPC is a wrapped Cauchy on a stretched circle. With lam = 1 it is the CIPC. */
function projectedCauchy({ gamma, lam = 1 }) {
  const root = Math.hypot(gamma, 1);
  return {
    pdf(phi) {
      const b = Math.cos(phi) ** 2 + Math.sin(phi) ** 2 / lam;
      return 1 / (TAU * Math.sqrt(lam) * (b * root - gamma * Math.cos(phi) * Math.sqrt(b)));
    },
    mass(phi) {
      const turns = Math.round(phi / TAU);
      const within = Math.max(-Math.PI, Math.min(Math.PI, phi - turns * TAU));
      const psi = Math.atan2(Math.sin(within), Math.sqrt(lam) * Math.cos(within));
      return turns + Math.atan2((root + gamma) * Math.sin(psi / 2), Math.cos(psi / 2)) / Math.PI;
    },
  };
}

/** Move a family to its location. The CDF runs from -pi whatever that is. */
function located(centred, location) {
  const before = centred.mass(-Math.PI - location);
  return {
    pdf: (theta) => centred.pdf(theta - location),
    cdf: (theta) => Math.max(0, Math.min(1, centred.mass(theta - location) - before)),
  };
}
