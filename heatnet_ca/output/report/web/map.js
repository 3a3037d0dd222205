// The map's behaviour: zooming, pointing, searching, and the panel beside it.

const HINT = "Point at the map for values, and click to keep them here. Scroll to zoom, and drag to move.";
const MARGIN = { l: 5, r: 105, t: 5, b: 35, autoexpand: false };
const MOST_LISTED = 30;

class MapView {
  constructor(data) {
    Object.assign(this, {
      data,
      plot: byId("map"),
      frame: data.steps.first,
      chosen: null,
      scales: new Map(),
    });
    const columnOf = ({ table, key }) => data.elements[table].columns.find((column) => column.key === key);
    this.colourings = COLOURINGS.map((entry) => ({ ...entry, column: columnOf(entry) })).filter(
      (c) => c.column,
    );
    const mostOf = (table, key) => largest(columnOf({ table, key })?.values);
    this.mostFlow = Math.max(mostOf("pipes", "supply_flow_kg_s"), mostOf("pipes", "return_flow_kg_s"));
    this.mostHeat = mostOf("consumers", "heat_kw");
    this.everything = ["consumers", "suppliers", "storages", "pipes", "nodes"].flatMap((table) =>
      idsOf(data.elements[table]).map((id, row) => ({ table, row, id })),
    );
    this.extent = Math.max(largest(data.map.nodes.x), largest(data.map.nodes.y)) || 1;
    this.viewWhole();
  }

  async start() {
    byId("colouring").append(...this.colourings.map(({ name }) => new Option(name)));
    byId("colouring-label").hidden = !this.colourings.length;
    byId("one-scale-label").hidden = this.data.steps.numbers.length < 2;
    byId("colouring").onchange = byId("one-scale").onchange = () => this.draw();
    byId("whole").onclick = () => (this.viewWhole(), this.draw());
    byId("query").oninput = (event) => this.suggest(event);
    byId("search").onsubmit = (event) => (event.preventDefault(), this.search());
    await this.draw();
    this.plot.on("plotly_hover", ({ points, event }) => this.point(points[0].customdata, event));
    this.plot.on("plotly_unhover", () => (byId("tooltip").hidden = true));
    this.plot.on("plotly_click", ({ points }) => ((this.chosen = points[0].customdata), this.draw()));
    this.plot.on("plotly_doubleclick", byId("whole").onclick);
    this.plot.on("plotly_relayout", () => {
      this.view = [this.plot.layout.xaxis.range, this.plot.layout.yaxis.range];
      this.draw();
    });
  }

  show(frame) {
    this.frame = frame;
    return this.draw();
  }

  viewWhole() {
    const { x, y } = this.data.map.nodes;
    const around = (values, share) => [-share * this.extent, largest(values) + share * this.extent];
    this.view = [around(x, 0.18), around(y, 0.06)];
  }

  choose(target) {
    this.chosen = target;
    const half = this.extent * Math.min(0.6, 3 / Math.sqrt(this.data.map.nodes.x.length));
    this.view = this.layers.placeOf(target.table, target.row).map((at) => [at - half, at + half]);
    byId("viewer").scrollIntoView({ block: "nearest" });
    return this.draw();
  }

  /** The view, widened so that a pixel is as long across as up. */
  window() {
    const pixels = [
      this.plot.clientWidth - MARGIN.l - MARGIN.r,
      this.plot.clientHeight - MARGIN.t - MARGIN.b,
    ];
    const pixel = Math.max(...this.view.map(([low, high], axis) => (high - low) / Math.max(pixels[axis], 1)));
    const ranges = this.view.map(([low, high], axis) =>
      [-1, 1].map((s) => (low + high + s * pixel * pixels[axis]) / 2),
    );
    return {
      pixel,
      ranges,
      isInView: (...place) => ranges.every(([low, high], i) => low <= place[i] && place[i] <= high),
    };
  }

  scale(colouring, values) {
    if (!byId("one-scale").checked) return scaleOf(values, colouring.column.decimals);
    if (!this.scales.has(colouring)) {
      const all = this.data.steps.numbers.flatMap((_, frame) =>
        new MapLayers(this.data, frame, colouring).coloured().flat(),
      );
      this.scales.set(colouring, scaleOf(all, colouring.column.decimals));
    }
    return this.scales.get(colouring);
  }

  draw() {
    const colouring = this.colourings[byId("colouring").selectedIndex];
    const layers = (this.layers = new MapLayers(this.data, this.frame, colouring));
    const { pixel, ranges, isInView } = this.window();
    const [ofPipes, ofConsumers] = layers.coloured();
    const scale = colouring && this.scale(colouring, ofPipes.concat(ofConsumers));
    const shareOf = (value) =>
      scale ? Math.min(Math.max((value - scale.low) / (scale.high - scale.low), 0), 1) : NaN;
    const traces = [
      ...layers.pipeLines(ofPipes, shareOf, this.mostFlow),
      layers.arrows(pixel, isInView),
      ...layers.units(ofConsumers, shareOf, this.mostHeat),
      layers.rings(),
    ];
    if (scale)
      traces.push(
        colourBar(scale, `${colouring.name} (${colouring.column.unit})`, colouring.column.decimals),
      );
    if (this.chosen) {
      const ring = { symbol: "circle-open", size: 36, color: "#0a84ff", line: { width: 3 } };
      traces.push(layers.marks("selected", this.chosen.table, [this.chosen.row], ring));
    }
    const ruler = this.ruler(pixel, ranges, colouring && !scale);
    const layout = {
      font: FONT,
      margin: MARGIN,
      xaxis: { visible: false, range: ranges[0] },
      yaxis: { visible: false, range: ranges[1], scaleanchor: "x" },
      legend: {
        orientation: "h",
        x: 0,
        y: 0,
        yanchor: "top",
        itemclick: false,
        itemdoubleclick: false,
        traceorder: "normal",
      },
      showlegend: true,
      annotations: [...layers.labels(), ruler.label],
      shapes: ruler.shapes,
      dragmode: "pan",
      hovermode: "closest",
    };
    this.describe();
    const drawn = traces.filter(({ x }) => x.length).map((trace) => ({ ...trace, hoverinfo: "skip" }));
    const options = {
      scrollZoom: true,
      doubleClick: false,
      modeBarButtons: [["zoomIn2d", "zoomOut2d", "toImage"]],
    };
    return Plotly.react(this.plot, [...drawn, layers.targets(pixel, isInView)], layout, {
      ...PLOT_OPTIONS,
      ...options,
    });
  }

  /** A bar of a round length in the lower left corner. */
  ruler(pixel, [[left], [bottom]], lacksValues) {
    const power = 10 ** Math.floor(Math.log10(120 * pixel));
    const metres = power * [5, 2, 1].find((times) => times * power <= 120 * pixel);
    const [x, y] = [left + 15 * pixel, bottom + 10 * pixel];
    const { toScale } = this.data.map;
    const length = toScale ? `${formatted(metres, metres < 1 ? 2 : 0)} m` : "not to scale";
    const text = length + (lacksValues ? "; this step has no values to colour" : "");
    const bar = { type: "line", x0: x, x1: x + metres, y0: y, y1: y, line: { color: INK, width: 2 } };
    return {
      label: { x, y, text, xanchor: "left", yanchor: "bottom", showarrow: false },
      shapes: toScale ? [bar] : [],
    };
  }

  /** A node stands for itself and for the units at it. */
  descriptions({ table, row }, most = Infinity) {
    const unitsAt = ([name, nodes]) => nodes.flatMap((node, unit) => (node === row ? [[name, unit]] : []));
    const units = table === "nodes" ? Object.entries(this.data.map.nodeOf).flatMap(unitsAt) : [];
    const shown = [...units, [table, row]].slice(0, most);
    return shown.flatMap(([name, index]) => description(this.data.elements[name], index, this.frame));
  }

  point(target, { clientX, clientY }) {
    const tip = byId("tooltip");
    tip.replaceChildren(...this.descriptions(target, 2));
    tip.hidden = false;
    const left = clientX + 16 + tip.offsetWidth < innerWidth ? clientX + 16 : clientX - 16 - tip.offsetWidth;
    const top = Math.min(clientY + 12, innerHeight - tip.offsetHeight - 8);
    Object.assign(tip.style, { left: `${Math.max(left, 0)}px`, top: `${Math.max(top, 0)}px` });
  }

  links(targets, nameOf) {
    const links = targets
      .slice(0, MOST_LISTED)
      .map((target) => link(nameOf(target), () => this.choose(target)));
    const more = targets.length > MOST_LISTED ? [`and ${targets.length - MOST_LISTED} more`] : [];
    return element(
      "p",
      {},
      [...links, ...more].flatMap((entry, index) => (index ? [", ", entry] : [entry])),
    );
  }

  describe() {
    const ids = idsOf(this.data.elements.consumers);
    const critical = [...this.layers.critical()].flatMap(([state, rows]) => [
      element("h3", {}, state[0].toUpperCase() + state.slice(1)),
      this.links(
        rows.map((row) => ({ table: "consumers", row })),
        ({ row }) => ids[row],
      ),
    ]);
    const first = this.chosen
      ? this.descriptions(this.chosen)
      : [element("p", { className: "remark" }, HINT)];
    byId("details").replaceChildren(...first, ...critical);
  }

  /** The elements with just this id; or else those that have it in theirs, in any case. */
  matches(query) {
    const exact = this.everything.filter(({ id }) => id === query);
    const part = query.trim().toLowerCase();
    const loose = this.everything.filter(({ id }) => id !== query && id.toLowerCase().includes(part));
    return part ? [...exact, ...loose.sort((a, b) => a.id.length - b.id.length)] : [];
  }

  suggest(event) {
    const ids = new Set(
      this.matches(byId("query").value)
        .slice(0, MOST_LISTED)
        .map(({ id }) => id),
    );
    byId("matches").replaceChildren(...[...ids].map((id) => new Option("", id)));
    if ((event.inputType ?? "insertReplacementText") === "insertReplacementText" && ids.size) this.search();
  }

  search() {
    const query = byId("query").value;
    const [best, ...others] = this.matches(query);
    if (!best)
      return byId("details").replaceChildren(element("p", {}, `No element has “${query}” in its id.`));
    this.choose(best);
    const nameOf = ({ table, id }) => `${table.slice(0, -1)} ${id}`;
    if (others.length) byId("details").append(element("h3", {}, "Also found"), this.links(others, nameOf));
  }
}
