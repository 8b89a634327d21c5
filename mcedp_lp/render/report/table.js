// The table of pairs. Only one page of rows is in the document, however many there are.

const STATES = ["unprotected", "unreachable", "protected"];
const PAGE = 15;

const byId = (id) => document.getElementById(id);
const grouped = (number) => number.toLocaleString("en");
const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  for (const child of children) made.append(child);
  return made;
}

/** A name that keeps its place among others, also when it is written from right to left. */
const nameOf = (node) => element("bdi", {}, node.name);

function unpack(id) {
  const text = atob(byId(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate")));
}

/** Costs stay text, with all their digits. `paths` holds each path's cost and number of edges. */
function readRows(cells, nodes) {
  let end = 0;
  return cells.map(([from, to, state, count, cost, shortest, extra, overlap, stopped, paths]) => {
    const start = end;
    for (const [, hops] of paths) end += hops;
    const [source, target] = [nodes.get(from), nodes.get(to)];
    return { source, target, state, count, cost, shortest, extra, overlap, stopped, paths, start };
  });
}

/** Order two decimal numerals exactly, where doubles cannot tell them apart. */
function compareExactly(a, b) {
  const parts = [a, b].map((text) => text.split("."));
  const decimals = Math.max(...parts.map(([, fraction = ""]) => fraction.length));
  const [x, y] = parts.map(([whole, fraction = ""]) => BigInt(whole + fraction.padEnd(decimals, "0")));
  return x < y ? -1 : x > y ? 1 : 0;
}

/** Sort stably, so that the previous order breaks ties. Blank cells go last either way. */
function sorted(rows, column, sign) {
  const keyed = [];
  const blank = [];
  for (const row of rows) {
    const cell = row[column];
    if (cell === null) blank.push(row);
    else keyed.push({ row, cell, key: cell.rank ?? Number(cell) });
  }
  keyed.sort((a, b) => sign * (a.cell === b.cell ? 0 : a.key - b.key || compareExactly(a.cell, b.cell)));
  return keyed.map(({ row }) => row).concat(blank);
}

class PairTable {
  constructor(map, rows, pathEdges) {
    Object.assign(this, { map, rows, pathEdges, picked: null, first: 0 });
    this.body = byId("table").tBodies[0];
    const { compare } = new Intl.Collator("en", { numeric: true });
    const nodes = [...map.nodes.values()].sort((a, b) => compare(a.name, b.name));
    nodes.forEach((node, rank) => Object.assign(node, { rank, folded: folded(node.name) }));
    this.listen();
    this.filter();
  }

  listen() {
    for (const button of byId("table").tHead.querySelectorAll("button")) {
      button.addEventListener("click", () => this.sort(button.parentElement, button.dataset.column));
    }
    byId("find").addEventListener("input", () => this.filter());
    byId("state").addEventListener("change", () => this.filter());
    byId("previous").addEventListener("click", () => this.turnTo(this.first - PAGE));
    byId("next").addEventListener("click", () => this.turnTo(this.first + PAGE));
    this.body.addEventListener("click", (event) => this.pick(this.indexOf(event.target)));
    this.body.addEventListener("keydown", (event) => {
      const steps = {
        Enter: 0, " ": 0, ArrowDown: 1, ArrowUp: -1,
        PageDown: PAGE, PageUp: -PAGE, End: Infinity, Home: -Infinity,
      };
      if (!(event.key in steps)) return;
      event.preventDefault();
      const index = this.indexOf(event.target) + steps[event.key];
      this.pick(Math.max(0, Math.min(index, this.listed.length - 1)));
    });
  }

  indexOf(target) {
    return this.first + target.closest("tr").sectionRowIndex;
  }

  sort(heading, column) {
    const descending = heading.getAttribute("aria-sort") === "ascending";
    for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
    heading.setAttribute("aria-sort", descending ? "descending" : "ascending");
    this.rows = sorted(this.rows, column, descending ? -1 : 1);
    this.filter();
  }

  /** Keep the pairs with a name that holds the text, or with one name for each side of a comma. */
  filter() {
    const text = folded(byId("find").value).trim();
    const [one, other = ""] = text.split(/\s*,\s*(.*)/);
    const state = STATES.indexOf(byId("state").value);
    const has = (a, b) => a.includes(text) || (a.includes(one) && b.includes(other));
    this.listed = this.rows.filter(
      ({ source, target, state: own }) =>
        (state < 0 || own === state) &&
        (has(source.folded, target.folded) || has(target.folded, source.folded)),
    );
    this.turnTo(0);
  }

  turnTo(first) {
    const total = this.listed.length;
    if (first < 0 || (first > 0 && first >= total)) return;
    this.first = first;
    const page = this.listed.slice(first, first + PAGE);
    this.body.replaceChildren(...page.map((row) => this.line(row)));
    // One row is a tab stop; the arrow keys reach the others.
    if (page.length) this.body.rows[Math.max(0, page.indexOf(this.picked))].tabIndex = 0;
    byId("previous").setAttribute("aria-disabled", first === 0);
    byId("next").setAttribute("aria-disabled", first + PAGE >= total);
    const range = total
      ? `Pairs ${grouped(first + 1)} to ${grouped(first + page.length)} of ${grouped(total)}`
      : "No pair matches";
    if (byId("range").textContent !== range) byId("range").textContent = range;
  }

  line(row) {
    const name = (node) => element("td", { title: node.name }, nameOf(node));
    const number = (value) => element("td", { className: "number", title: value ?? "" }, value ?? "–");
    const state = STATES[row.state];
    const line = element(
      "tr",
      { tabIndex: -1 },
      name(row.source),
      name(row.target),
      element("td", { className: state }, state),
      ...[row.count, row.cost, row.shortest, row.extra].map(number),
    );
    line.setAttribute("aria-selected", row === this.picked);
    return line;
  }

  pick(index) {
    const row = (this.picked = this.listed[index]);
    this.turnTo(index - (index % PAGE));
    this.body.rows[index % PAGE].focus();
    let end = row.start;
    const paths = row.paths.map(([cost, hops]) => {
      const edges = [...this.pathEdges.subarray(end, (end += hops))];
      return { cost, edges, nodes: this.map.walk(row.source, edges) };
    });
    this.map.show([row.source, row.target], paths);
    byId("picked").replaceChildren(
      element("h3", {}, nameOf(row.source), " to ", nameOf(row.target)),
      element("p", {}, outcome(row)),
      element("ol", {}, ...paths.map((path, rank) => pathItem(path, rank, this.map.colour(rank)))),
    );
  }
}

function outcome(row) {
  const counted = (count, noun) => `${grouped(count)} ${noun}${count === 1 ? "" : "s"}`;
  if (!row.count) return row.shortest === null ? "No path." : "No path was chosen.";
  const repeats = row.overlap ? ` with ${counted(row.overlap, "repeated use")}` : "";
  const proof = row.stopped ? " Not proved optimal." : "";
  const absent = row.paths.length ? "" : " The survey did not keep paths.";
  const found = `${counted(row.count, "path")}${repeats}, total cost ${row.cost}`;
  return `${found}: ${STATES[row.state]}.${proof}${absent}`;
}

function pathItem(path, rank, colour) {
  const swatch = element("span", { className: "swatch" });
  swatch.style.background = colour;
  const route = element("div", { className: "route" });
  path.nodes.forEach((node, i) => route.append(i ? " → " : "", nameOf(node)));
  const edges = element("div", { className: "note" }, `Edges ${path.edges.join(", ")}`);
  return element("li", {}, swatch, element("b", {}, `Path ${rank + 1}: cost ${path.cost}`), route, edges);
}

async function start() {
  byId("range").textContent = "Loading…";
  const map = new NetworkMap(byId("map"), await unpack("network-data").json());
  const rows = readRows(await unpack("row-data").json(), map.nodes);
  new PairTable(map, rows, new Int32Array(await unpack("path-data").arrayBuffer()));
  byId("zoom-in").addEventListener("click", () => map.zoom(1.6));
  byId("zoom-out").addEventListener("click", () => map.zoom(1 / 1.6));
  byId("fit").addEventListener("click", () => map.showPaths());
  byId("whole").addEventListener("click", () => map.showWhole());
}

start().catch((error) => {
  byId("range").textContent = `This browser could not read the table: ${error.message}`;
  throw error;
});
