// A tree that folds, and the details of its selected node.

const { heading, about, variables, clockwise, quarters, around, nodes } = JSON.parse(byId("data").textContent);
const rows = new Map();
let selected = 0;
let visible = [];

nodes[0].depth = 0;
nodes.forEach((node, parent) => {
  for (const child of node.children) Object.assign(nodes[child], { parent, depth: node.depth + 1 });
});

function rose(node) {
  const width = TAU / node.petals.length;
  const wedges = node.petals.flatMap((radius, i) => [
    [0, 0],
    ...[-0.46, 0, 0.46].map((across) => polar((i + across) * width, radius, clockwise)),
  ]);
  const curve = node.curve.map((radius, i) => polar(node.location + around[i], radius, clockwise));
  return [line(wedges, "petal"), line(curve, "curve")];
}

function newRow(index) {
  const node = nodes[index];
  const leaves = node.split ? `; ${node.leaves.toLocaleString("en")} leaves` : "";
  const row = element(
    "li",
    { role: "treeitem", id: `node-${index + 1}`, "aria-level": node.depth + 1 },
    element("span", { class: "fold", "aria-hidden": true }),
    shape("svg", { viewBox: "-120 -120 240 240", "aria-hidden": true }, ...rose(node)),
    element("span", { class: "words" }, `[${index + 1}] ${node.condition}`, element("small", {}, node.fit.join(", ") + leaves)),
  );
  row.style.marginLeft = `calc(${node.depth} * min(1.3rem, 2.5vw))`;
  row.addEventListener("click", (event) => {
    if (event.target.closest(".fold") || index === selected) node.open = !node.open;
    select(index);
  });
  rows.set(index, row);
  return row;
}

function drawTree() {
  visible = [];
  for (const pending = [0]; pending.length; ) {
    const index = pending.pop();
    visible.push(index);
    if (nodes[index].open) pending.push(...[...nodes[index].children].reverse());
  }
  const list = document.createDocumentFragment();
  for (const index of visible) {
    const row = rows.get(index) ?? newRow(index);
    if (nodes[index].split) row.setAttribute("aria-expanded", nodes[index].open);
    row.setAttribute("aria-selected", index === selected);
    row.tabIndex = index === selected ? 0 : -1;
    list.append(row);
  }
  byId("tree").replaceChildren(list);
}

function drawDetails() {
  const node = nodes[selected];
  byId("node").textContent = node.split ? `Node ${selected + 1}, split on ${node.split}` : `Leaf ${selected + 1}`;
  byId("rule").textContent = node.rule;
  byId("fit").textContent = node.fit.join(", ");
  byId("rose").replaceChildren(...polarFrame(quarters, clockwise), ...rose(node));
  const tests = node.tests.map((cells, j) =>
    tableRow(variables[j], cells ?? ["–", "–", "–"], j === node.variable ? { class: "chosen" } : {}),
  );
  byId("tests").tBodies[0].replaceChildren(...tests);
  byId("untested").hidden = node.tests.some(Boolean);
  byId("tests").hidden = !byId("untested").hidden;
}

function select(index) {
  const scrolled = byId("tree").scrollTop;
  selected = index;
  drawTree();
  drawDetails();
  byId("tree").scrollTop = scrolled;
  rows.get(index).focus();
}

/** Fold or unfold as a key asks, and give the node to move to; undefined for any other key. */
function respond(key) {
  const node = nodes[selected];
  const place = visible.indexOf(selected);
  const setOpen = (open) => ((node.open = open), selected);
  switch (key) {
    case "ArrowDown": return visible[place + 1] ?? selected;
    case "ArrowUp": return visible[place - 1] ?? selected;
    case "ArrowRight": return node.open && node.split ? node.children[0] : setOpen(true);
    case "ArrowLeft": return node.open && node.split ? setOpen(false) : (node.parent ?? selected);
    case "Home": return 0;
    case "End": return visible.at(-1);
    case "Enter": case " ": return setOpen(!node.open);
    default: return undefined;
  }
}

byId("tree").addEventListener("keydown", (event) => {
  const next = event.altKey || event.ctrlKey || event.metaKey ? undefined : respond(event.key);
  if (next === undefined) return;
  event.preventDefault();
  select(next);
});
for (const [id, open] of [["unfold", true], ["fold", false]]) {
  byId(id).addEventListener("click", () => {
    for (const node of nodes) node.open = open;
    select(open ? selected : 0);
  });
}
byId("heading").textContent = heading;
byId("about").textContent = about;
drawTree();
drawDetails();
