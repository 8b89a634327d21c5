// The map. The grey network is drawn once and then only moved; whatever must keep its size on the
// screen (paths, marks and names) is drawn again for each view. Names go in as text, never markup.

const MARGIN = 44;
const DEEPEST_ZOOM = 400;
const PATH_WIDTH = 3.5;
const MOST_NAMES = 150;
const SIDES = [[1, 0], [-1, 0], [0, -1], [0, 1], [1, -1], [-1, -1], [1, 1], [-1, 1]];

function svgElement(tag, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return element;
}

function stroke(role, width, outline, colour = "") {
  const path = svgElement("path", { class: role, "stroke-width": width, d: outline.join("") });
  path.style.stroke = colour;
  return path;
}

/** A stroke of no length, which its round cap makes a disc. */
const dot = ({ x, y }) => `M${x},${y}h0`;

/** The curve from a to b that bulges by `bend`, moved sideways by `shift`. */
function curve(a, b, bend, shift = 0) {
  const length = Math.hypot(b.x - a.x, b.y - a.y) || 1;
  const side = { x: (a.y - b.y) / length, y: (b.x - a.x) / length };
  const moved = (x, y, by) => `${x + side.x * by},${y + side.y * by}`;
  const control = moved((a.x + b.x) / 2, (a.y + b.y) / 2, shift + 2 * bend);
  return `M${moved(a.x, a.y, shift)}${bend ? `Q${control} ` : "L"}${moved(b.x, b.y, shift)}`;
}

class NetworkMap {
  constructor(svg, data) {
    this.svg = svg;
    this.colours = data.colours;
    this.nodes = new Map(
      data.nodes.map((node, i) => [
        node,
        { name: data.names[i], x: data.x[i], y: data.y[i], bearings: [] },
      ]),
    );
    // Each edge runs from its lower node to its higher, the direction in which bends are measured.
    this.edges = new Map(
      data.edges.map((edge, i) => {
        const ends = [data.tails[i], data.heads[i]].sort((a, b) => a - b);
        const [a, b] = ends.map((node) => this.nodes.get(node));
        a.bearings.push(Math.atan2(b.y - a.y, b.x - a.x));
        b.bearings.push(Math.atan2(a.y - b.y, a.x - b.x));
        return [edge, { a, b, bend: data.bends[i] }];
      }),
    );
    this.weakEdges = data.weakEdges.map((edge) => this.edges.get(edge));
    this.weakNodes = data.weakNodes.map((node) => this.nodes.get(node));
    this.terminals = [];
    this.paths = [];
    this.drawNetwork();
    this.listen();
    this.showWhole();
  }

  /** The nodes met by following edge numbers from a node. */
  walk(start, edges) {
    const nodes = [start];
    for (const edge of edges) {
      const { a, b } = this.edges.get(edge);
      nodes.push(nodes.at(-1) === a ? b : a);
    }
    return nodes;
  }

  colour(index) {
    return this.colours[index % this.colours.length];
  }

  /** Show a pair. A large network is zoomed to it; a small one stays whole, to compare pairs. */
  show(terminals, paths) {
    this.terminals = terminals;
    this.paths = paths;
    if (this.nodes.size > MOST_NAMES) this.showPaths();
    else this.showWhole();
  }

  showWhole() {
    this.frame([...this.nodes.values()], Infinity);
    this.wholeScale = this.scale;
  }

  showPaths() {
    const nodes = [...this.terminals, ...this.paths.flatMap((path) => path.nodes)];
    if (nodes.length) this.frame(nodes, this.wholeScale * Math.sqrt(this.nodes.size) / 3);
  }

  frame(nodes, largestScale) {
    const span = (axis) => {
      const values = Float64Array.from(nodes, (node) => node[axis]).sort();
      return { middle: (values[0] + values.at(-1)) / 2 || 0, size: values.at(-1) - values[0] || 1 };
    };
    const [x, y] = [span("x"), span("y")];
    const { width, height } = this.svg.getBoundingClientRect();
    const fitting = Math.min((width - 2 * MARGIN) / x.size, (height - MARGIN) / y.size);
    this.centre = { x: x.middle, y: y.middle };
    this.scale = Math.min(fitting, Math.max(largestScale, this.wholeScale ?? 0));
    this.draw();
  }

  zoom(factor) {
    const scale = Math.max(this.scale * factor, this.wholeScale / 2);
    this.scale = Math.min(scale, this.wholeScale * DEEPEST_ZOOM);
    this.draw();
  }

  pan(right, down) {
    this.centre = { x: this.centre.x + right / this.scale, y: this.centre.y + down / this.scale };
    this.draw();
  }

  listen() {
    const steps = { ArrowLeft: [-60, 0], ArrowRight: [60, 0], ArrowUp: [0, -60], ArrowDown: [0, 60] };
    this.svg.addEventListener("keydown", (event) => {
      if (!(event.key in steps)) return;
      event.preventDefault();
      this.pan(...steps[event.key]);
    });
    this.svg.addEventListener("pointerdown", (event) => this.svg.setPointerCapture(event.pointerId));
    this.svg.addEventListener("pointermove", (event) => {
      if (event.buttons === 1) this.pan(-event.movementX, -event.movementY);
    });
    window.addEventListener("resize", () => this.showWhole());
  }

  drawNetwork() {
    const weight = Math.min(1, Math.max(0.45, (150 / this.nodes.size) ** 0.25));
    const lines = Array.from(this.edges.values(), ({ a, b, bend }) => curve(a, b, bend));
    const weak = this.weakEdges.map(({ a, b, bend }) => curve(a, b, bend));
    this.svg.querySelector("#network").replaceChildren(
      stroke("weak", 12, weak),
      stroke("weak", 22, this.weakNodes.map(dot)),
      stroke("edges", 1.4 * weight, [...new Set(lines)]),
      stroke("nodes", 6 * weight, this.nodes.size > 3000 ? [] : Array.from(this.nodes.values(), dot)),
    );
  }

  draw() {
    const { width, height } = this.svg.getBoundingClientRect();
    const left = width / 2 - this.centre.x * this.scale;
    const top = height / 2 - this.centre.y * this.scale;
    const onScreen = ({ x, y }) => ({ x: left + x * this.scale, y: top + y * this.scale });
    const transform = `translate(${left} ${top}) scale(${this.scale})`;
    this.svg.querySelector("#network").setAttribute("transform", transform);
    const overlay = this.svg.querySelector("#overlay");
    overlay.replaceChildren(...this.pathShapes(onScreen));
    if (this.terminals.length) {
      const [source, target] = this.terminals.map(onScreen);
      overlay.append(
        svgElement("circle", { class: "source", cx: source.x, cy: source.y, r: 7 }),
        svgElement("rect", {
          class: "target", x: target.x - 6, y: target.y - 6, width: 13, height: 13,
        }),
      );
    }
    this.writeNames(overlay, onScreen, width, height);
  }

  /** Paths that share an edge run side by side. */
  pathShapes(onScreen) {
    const users = new Map();
    this.paths.forEach((path, index) => {
      for (const edge of path.edges) users.set(edge, [...(users.get(edge) ?? []), index]);
    });
    return this.paths.flatMap((path, index) => {
      const lines = path.edges.map((edge) => {
        const { a, b, bend } = this.edges.get(edge);
        const rank = users.get(edge).indexOf(index) - (users.get(edge).length - 1) / 2;
        return curve(onScreen(a), onScreen(b), bend * this.scale, rank * PATH_WIDTH);
      });
      const stops = path.nodes.length > 60 ? [] : path.nodes.map(onScreen).map(dot);
      const colour = this.colour(index);
      return [stroke("path", PATH_WIDTH, lines, colour), stroke("stops", 8, stops, colour)];
    });
  }

  /** Name the terminals, then as many other nodes in view as have room. */
  writeNames(overlay, onScreen, width, height) {
    const inside = ({ x, y }) => x >= 0 && y >= 0 && x <= width && y <= height;
    const inView = (nodes) => nodes.filter((node) => inside(onScreen(node)));
    const few = (nodes) => (nodes.length <= MOST_NAMES ? nodes : []);
    const tiers = [
      ["terminal", inView(this.terminals)],
      ["name", few(inView(this.paths.flatMap((path) => path.nodes)))],
      ["name", inView([...this.weakNodes, ...this.weakEdges.flatMap(({ a, b }) => [a, b])])],
      ["other", few(inView([...this.nodes.values()]))],
    ];
    const symbol = ({ x, y }) => ({ x: x - 7, y: y - 7, w: 14, h: 14 });
    const taken = this.terminals.map(onScreen).map(symbol);
    const free = (box) => taken.every((other) => apart(box, other));
    const named = new Set();
    for (const [role, nodes] of tiers) {
      for (const node of nodes) {
        if (named.has(node)) continue;
        named.add(node);
        const letters = [...node.name];
        const name = letters.length > 30 ? `${letters.slice(0, 29).join("")}…` : node.name;
        const label = overlay.appendChild(svgElement("text", { class: role }, name));
        const boxes = boxesAround(node, onScreen(node), label.getComputedTextLength() + 6, role);
        for (const box of boxes) box.x = Math.max(0, Math.min(box.x, width - box.w));
        const box = boxes.find(free) ?? (role === "terminal" ? boxes[0] : null);
        if (!box) {
          label.remove();
          continue;
        }
        label.setAttribute("transform", `translate(${box.x + 3} ${box.y + 0.75 * box.h})`);
        taken.push(box);
      }
    }
  }
}

/** Places for a name around its node, starting with those farthest from the node's edges. */
function boxesAround(node, { x, y }, w, role) {
  const [h, gap] = role === "terminal" ? [18, 8] : [16, 3];
  const crowding = ([right, down]) =>
    node.bearings.reduce((most, to) => Math.max(most, Math.cos(to - Math.atan2(down, right))), -1);
  return SIDES.toSorted((a, b) => crowding(a) - crowding(b)).map(([right, down]) => ({
    x: x + right * gap + ((right - 1) * w) / 2,
    y: y + down * gap + ((down - 1) * h) / 2,
    w,
    h,
  }));
}

function apart(a, b) {
  return a.x >= b.x + b.w || b.x >= a.x + a.w || a.y >= b.y + b.h || b.y >= a.y + a.h;
}
