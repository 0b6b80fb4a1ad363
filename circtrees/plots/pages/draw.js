// Elements and polar drawings for both pages. Strings are only ever added as text.

const TAU = 2 * Math.PI;
const RADIUS = 112;
const byId = (id) => document.getElementById(id);

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const element = (tag, attributes, ...children) =>
  filled(document.createElement(tag), attributes, children);

const shape = (tag, attributes, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const line = (points, style) =>
  shape("polyline", { class: style, points: points.map((p) => p.map((v) => v.toFixed(2))).join(" ") });

/** The point at an angle, and at a share of the circle's radius. */
function polar(theta, share, clockwise) {
  const turned = clockwise ? theta - TAU / 4 : -theta;
  return [RADIUS * share * Math.cos(turned), RADIUS * share * Math.sin(turned)];
}

function polarFrame(labels, clockwise) {
  const spokes = labels.flatMap((label, quarter) => {
    const [x, y] = polar((quarter * TAU) / 4, 1.17, clockwise);
    const spoke = line([[0, 0], polar((quarter * TAU) / 4, 1, clockwise)], "grid");
    return [spoke, shape("text", { x, y }, label)];
  });
  return [shape("circle", { r: RADIUS, class: "grid" }), ...spokes];
}

const tableRow = (heading, cells, attributes = {}) =>
  element("tr", attributes, element("th", { scope: "row" }, heading), ...cells.map((c) => element("td", {}, c)));
