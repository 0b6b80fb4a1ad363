// The sliders, and the three charts that follow them.

const angle = (label, value) => ({ label, value, min: -3.14, max: 3.14, step: 0.01, isAngle: true });
const amount = (label, value, max, min = 0) => ({ label, value, min, max, step: 0.05 });

const FAMILIES = [
  {
    id: "vonmises", name: "Von Mises", make: vonMises, location: "mu",
    sliders: { mu: angle("Direction μ", 0.8), kappa: amount("Concentration κ", 3, 50) },
  },
  {
    id: "cipc", name: "CIPC", make: projectedCauchy, location: "omega",
    sliders: { omega: angle("Direction ω", 0.8), gamma: amount("Concentration γ", 2, 20) },
  },
  {
    id: "gcpc", name: "GCPC", make: projectedCauchy, location: "omega",
    sliders: {
      omega: angle("Direction ω", 0.8),
      gamma: amount("Concentration γ", 0.6, 20),
      lam: amount("Shape λ", 0.2, 10, 0.05),
    },
  },
];

function slider(id, { label, value, min, max, step, isAngle }) {
  const input = element("input", { type: "range", id, min, max, step, value, "aria-label": label });
  const output = element("output", { for: id, "aria-hidden": true });
  const show = () => {
    const x = input.valueAsNumber;
    output.textContent = x.toFixed(2) + (isAngle ? ` (${Math.round((x * 360) / TAU)}°)` : "");
  };
  input.addEventListener("input", show);
  show();
  return element("label", { class: "slider", for: id }, label, output, input);
}

function current(family) {
  const names = Object.keys(family.sliders);
  const values = Object.fromEntries(names.map((name) => [name, byId(`${family.id}-${name}`).valueAsNumber]));
  const location = values[family.location];
  // The points crowd round the location and its opposite, where a density can be sharp.
  const near = Array.from({ length: 201 }, (_, i) => (Math.PI / 2) * ((i - 100) / 100) ** 3);
  const points = [0, Math.PI].flatMap((centre) => near.map((phi) => location + centre + phi));
  const even = Array.from({ length: 361 }, (_, i) => Math.PI * (i / 180 - 1));
  const grid = [...even, ...points.map((t) => t - TAU * Math.round(t / TAU))].sort((a, b) => a - b);
  return { ...family, ...located(family.make(values), location), grid };
}

function drawUnrolled(id, shown, curveOf, top, probe) {
  const at = (theta, y) => [196 + (152 * theta) / Math.PI, 258 - (244 * y) / top];
  const frame = ["−π", "−π/2", "0", "π/2", "π"].flatMap((label, i) => {
    const [theta, level] = [((i - 2) * Math.PI) / 2, (top * i) / 4];
    return [
      line([at(theta, 0), at(theta, top)], "grid"),
      line([at(-Math.PI, level), at(Math.PI, level)], "grid"),
      shape("text", { x: at(theta, 0)[0], y: 274 }, label),
      shape("text", { x: 38, y: at(0, level)[1], class: "end" }, String(+level.toPrecision(3))),
    ];
  });
  const curves = shown.map((f) => line(f.grid.map((t) => at(t, curveOf(f)(t))), `curve ${f.id}`));
  byId(id).replaceChildren(...frame, line([at(probe, 0), at(probe, top)], "probe"), ...curves);
}

function redraw() {
  const shown = FAMILIES.filter((family) => byId(`${family.id}-shown`).checked).map(current);
  const [probe, clockwise] = [byId("theta").valueAsNumber, byId("compass").checked];
  const highest = Math.max(0.2, ...shown.flatMap((f) => f.grid.map(f.pdf)));
  const decade = 10 ** Math.floor(Math.log10(highest));
  const top = decade * [1.2, 1.6, 2, 2.4, 3.2, 4, 6, 8, 10].find((m) => m * decade >= highest);

  const ring = (f) => f.grid.map((t) => polar(t, Math.sqrt(f.pdf(t) / highest), clockwise));
  byId("polar").replaceChildren(
    ...polarFrame(["0", "π/2", "π", "−π/2"], clockwise),
    line([[0, 0], polar(probe, 1, clockwise)], "probe"),
    ...shown.map((f) => line(ring(f), `curve ${f.id}`)),
  );
  drawUnrolled("density", shown, (f) => f.pdf, top, probe);
  drawUnrolled("cdf", shown, (f) => f.cdf, 1, probe);
  const cells = (f) => [f.pdf(probe).toPrecision(6), f.cdf(probe).toFixed(6)];
  byId("values").tBodies[0].replaceChildren(...shown.map((f) => tableRow(f.name, cells(f), { id: `${f.id}-values` })));
}

for (const family of FAMILIES) {
  const toggle = element("input", { type: "checkbox", id: `${family.id}-shown`, checked: "" });
  const legend = element("legend", {}, element("label", {}, toggle, ` ${family.name}`));
  const sliders = Object.entries(family.sliders).map(([name, range]) => slider(`${family.id}-${name}`, range));
  byId("controls").append(element("fieldset", { class: family.id }, legend, ...sliders));
}
byId("reading").firstElementChild.after(slider("theta", angle("Angle θ", 0)));
document.addEventListener("input", redraw);
redraw();
