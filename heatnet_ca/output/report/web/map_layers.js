// What the map draws in one frame, as Plotly traces.

// Each colours the pipes, from their own column or from their nodes', and the consumers.
const COLOURINGS = [
  { name: "supply temperature", key: "supply_temp_c", table: "nodes", atInlet: true },
  { name: "return temperature", key: "return_temp_c", table: "nodes", atInlet: true, side: "return" },
  { name: "pressure difference", key: "dp_pa", table: "nodes" },
  { name: "supply pressure", key: "supply_pressure_pa", table: "nodes" },
  { name: "return pressure", key: "return_pressure_pa", table: "nodes", side: "return" },
  { name: "velocity", key: "velocity_m_s", table: "pipes" },
  { name: "friction", key: "friction_pa_per_m", table: "pipes" },
  { name: "marginal cost of heat", key: "marginal_cost_per_kwh", table: "consumers" },
];
const RAMP = [
  [42, 5, 147],
  [106, 0, 168],
  [164, 31, 154],
  [207, 76, 116],
  [238, 123, 81],
  [253, 180, 47],
];
const SHADES = 24; // a trace has one colour and one width, so pipes are drawn in classes
const WIDTHS = 5;
const INK = "#1d2733",
  IDLE = "#b4bcc6",
  ALARM = "#e00016";
const MOVING_KG_S = 1e-5;
const MOST_NAMED = 25;

function shade(share) {
  const place = Math.min(Math.max(share, 0), 1) * (RAMP.length - 1);
  const low = Math.min(Math.floor(place), RAMP.length - 2);
  return `rgb(${RAMP[low].map((part, i) => Math.round(part + (place - low) * (RAMP[low + 1][i] - part)))})`;
}

/** Without the 2 % at either end where they are far out, so that one trickle does not flatten the scale. */
function scaleOf(values, decimals) {
  const sorted = Float32Array.from(values).filter(Number.isFinite).sort();
  if (!sorted.length) return null;
  const tail = Math.floor(0.02 * sorted.length);
  const [inner, outer] = [
    [sorted[tail], sorted.at(-1 - tail)],
    [sorted[0], sorted.at(-1)],
  ];
  const [low, high] = inner.map((end, i) =>
    Math.abs(outer[i] - end) > (inner[1] - inner[0]) / 4 ? end : outer[i],
  );
  const least = 10 ** (1 - decimals);
  return { low: Math.min(low, high - least), high, isCut: [low > outer[0], high < outer[1]] };
}

const largest = (values) => (values ?? []).reduce((most, value) => (value > most ? value : most), 0);

class MapLayers {
  constructor(data, frame, colouring) {
    Object.assign(this, data.map, { tables: data.elements, frame, colouring });
    this.side = colouring?.side ?? "supply";
    this.size = Math.min(Math.max(9 / Math.sqrt(this.nodes.x.length), 0.45), 1); // of marks, on a crowded map
    const isOwnSide = Boolean(this.now("pipes", `${this.side}_flow_kg_s`)); // mirrored sides share a column
    const columnSide = isOwnSide ? this.side : "supply";
    this.flowKey = `${columnSide}_flow_kg_s`;
    this.flow = this.now("pipes", this.flowKey);
    this.origin = this.now("pipes", `${columnSide}_origin`);
    this.isTurned = columnSide !== this.side;
    this.laid = upTo(this.pipes.side.length).filter((pipe) =>
      ["both", this.side].includes(this.pipes.side[pipe]),
    );
  }

  now(table, key) {
    return valuesOf(this.tables[table], key, this.frame);
  }

  /** The nodes that a pipe's water leaves and reaches. */
  ends(pipe) {
    const ends = [this.pipes.from[pipe], this.pipes.to[pipe]];
    return this.origin && (this.origin[pipe] !== ends[0]) !== this.isTurned ? ends.reverse() : ends;
  }

  placeOf(table, row) {
    const [places, index] =
      table === "pipes" ? [this.pipes, row] : [this.nodes, this.nodeOf[table]?.[row] ?? row];
    return [places.x[index], places.y[index]];
  }

  path(pipe) {
    const [start, end] = this.ends(pipe).map((node) => this.placeOf("nodes", node));
    return [start, this.placeOf("pipes", pipe), end];
  }

  pipeValue(pipe, values) {
    const { table, atInlet } = this.colouring ?? {};
    if (table === "pipes") return values[pipe];
    if (table !== "nodes") return NaN;
    const [start, end] = this.ends(pipe);
    if (atInlet) return this.flow[pipe] > MOVING_KG_S ? values[start] : NaN;
    return (values[start] + values[end]) / 2;
  }

  consumerValue(row, values) {
    const { table, atInlet } = this.colouring ?? {};
    if (atInlet && !(this.now("consumers", "flow_kg_s")[row] > 0)) return NaN;
    return table === "consumers" ? values[row] : table === "nodes" ? values[this.nodeOf.consumers[row]] : NaN;
  }

  /** The values that are coloured: by pipe that is laid, and by consumer. */
  coloured() {
    const values = this.colouring && this.now(this.colouring.table, this.colouring.key);
    return [
      this.laid.map((pipe) => this.pipeValue(pipe, values)),
      this.nodeOf.consumers.map((_, row) => this.consumerValue(row, values)),
    ];
  }

  marks(name, table, rows, marker) {
    const places = rows.map((row) => this.placeOf(table, row));
    const [x, y] = [0, 1].map((axis) => places.map((place) => place[axis]));
    return { name, x, y, mode: "markers", marker: { opacity: 1, line: { color: INK, width: 1 }, ...marker } };
  }

  pipeLines(values, shareOf, mostFlow) {
    const classes = new Map();
    this.laid.forEach((pipe, index) => {
      const step = Math.round((SHADES - 1) * shareOf(values[index]));
      const weight = Math.round((WIDTHS - 1) * Math.sqrt(this.flow?.[pipe] / mostFlow || 0));
      const key = `${weight} ${step}`;
      if (!classes.has(key)) {
        const color = Number.isNaN(step) ? IDLE : shade(step / (SHADES - 1));
        const line = { color, width: 1.5 + weight * (0.8 + this.size), simplify: false };
        classes.set(key, { x: [], y: [], mode: "lines", line, showlegend: false });
      }
      for (const [x, y] of [...this.path(pipe), [null, null]]) {
        classes.get(key).x.push(x);
        classes.get(key).y.push(y);
      }
    });
    return [...classes.values()].sort((a, b) => a.line.width - b.line.width);
  }

  /** The largest flows first, and none too close to another. `pixel` is the map's length of one. */
  arrows(pixel, isInView) {
    const equipped = new Set(
      this.equipment.filter(({ table }) => table === "pipes").flatMap(({ rows }) => rows),
    );
    const moving = this.laid.filter((pipe) => this.flow?.[pipe] > MOVING_KG_S && !equipped.has(pipe));
    const rows = [],
      angle = [],
      mostFlow = largest(this.flow);
    for (const pipe of moving.sort((a, b) => this.flow[b] - this.flow[a])) {
      const [[x0, y0], [x, y], [x1, y1]] = this.path(pipe);
      const isNear = (other) => Math.hypot(this.pipes.x[other] - x, this.pipes.y[other] - y) < 55 * pixel;
      if (
        isInView(x, y) &&
        Math.hypot(x1 - x0, y1 - y0) > 14 * pixel * (1 - Math.sqrt(this.flow[pipe] / mostFlow)) &&
        !rows.some(isNear)
      ) {
        rows.push(pipe);
        angle.push((Math.atan2(x1 - x0, y1 - y0) * 180) / Math.PI);
      }
    }
    const marker = { symbol: "arrow", size: 9, angle, color: "white", line: { color: INK, width: 0.8 } };
    return { ...this.marks("", "pipes", rows, marker), showlegend: false };
  }

  units(values, shareOf, mostHeat) {
    const all = (table) => upTo(this.tables[table].size);
    const heat = this.now("consumers", "heat_kw");
    const size = all("consumers").map((row) => this.size * (9 + 15 * Math.sqrt(heat?.[row] / mostHeat || 0)));
    const color = values.map((value) => (Number.isNaN(value) ? "white" : shade(shareOf(value))));
    const outline = { color: values.map((value) => (Number.isNaN(value) ? INK : "white")), width: 0.8 };
    const key = {
      x: [null],
      y: [null],
      mode: "markers",
      marker: { color: "white", line: { color: INK, width: 1 } },
    };
    return [
      { ...key, name: "consumer", legendgroup: "consumers" },
      {
        ...this.marks("", "consumers", all("consumers"), { size, color, line: outline }),
        legendgroup: "consumers",
        showlegend: false,
      },
      this.marks("storage", "storages", all("storages"), { symbol: "diamond", size: 19, color: "#4aa3df" }),
      this.marks("supplier", "suppliers", all("suppliers"), { symbol: "square", size: 13, color: INK }),
      ...this.equipment.map(({ name, table, rows, symbol, colour }) =>
        this.marks(name, table, rows, { symbol, size: table === "consumers" ? 7 : 12, color: colour }),
      ),
    ];
  }

  /** The rows of the critical consumers, by what is critical. */
  critical() {
    const table = this.tables.consumers,
      found = new Map();
    const column = table.columns.find(({ key }) => key === "critical");
    for (const row of column ? upTo(table.size) : []) {
      const state = cell(table, column, row, this.frame);
      if (state)
        found
          .set(state, found.get(state) ?? [])
          .get(state)
          .push(row);
    }
    return found;
  }

  rings() {
    const marker = { symbol: "circle-open", size: 12 + 18 * this.size, color: ALARM, line: { width: 2 } };
    return this.marks("critical consumer", "consumers", [...this.critical().values()].flat(), marker);
  }

  labels() {
    const names = new Map();
    for (const table of ["suppliers", "storages"]) {
      const heat = this.now(table, "heat_kw");
      idsOf(this.tables[table]).forEach((id, row) => {
        const text = plain(shortened(id)) + (heat ? `: ${formatted(heat[row], 0)} kW` : "");
        names.set(this.nodeOf[table][row], [...(names.get(this.nodeOf[table][row]) ?? []), text]);
      });
    }
    return [...(names.size <= MOST_NAMED ? names : [])].map(([node, texts]) => {
      const [x, y] = this.placeOf("nodes", node);
      const [across, up] = this.labelSides[node];
      const look = {
        xanchor: ["right", "center", "left"][across + 1],
        yanchor: ["top", "middle", "bottom"][up + 1],
        xshift: 11 * across,
        yshift: 11 * up,
        bgcolor: "#ffffffb0",
      };
      return { x, y, text: `<b>${texts.join("<br>")}</b>`, showarrow: false, ...look };
    });
  }

  /** Unseen points that answer the pointer: each node, and places along each pipe. */
  targets(pixel, isInView) {
    const x = [],
      y = [],
      customdata = [];
    const add = (place, target) =>
      isInView(...place) && (x.push(place[0]), y.push(place[1]), customdata.push(target));
    this.nodes.x.forEach((_, row) => add(this.placeOf("nodes", row), { table: "nodes", row }));
    for (const row of this.laid) {
      const [start, middle, end] = this.path(row);
      const count = Math.min(
        Math.ceil(Math.hypot(middle[0] - end[0], middle[1] - end[1]) / (16 * pixel)),
        200,
      );
      for (let i = 1 - count; i < count; i++) {
        const toward = i < 0 ? start : end;
        add(
          middle.map((at, axis) => at + (Math.abs(i) / count) * (toward[axis] - at)),
          { table: "pipes", row },
        );
      }
    }
    return { x, y, customdata, mode: "lines", line: { width: 0 }, hoverinfo: "none", showlegend: false };
  }
}

function colourBar(scale, title, decimals) {
  const tickvals = upTo(5).map((i) => scale.low + (i / 4) * (scale.high - scale.low));
  const ticktext = tickvals.map((value) => formatted(value, decimals));
  if (scale.isCut[0]) ticktext[0] = "≤ " + ticktext[0];
  if (scale.isCut[1]) ticktext[4] = "≥ " + ticktext[4];
  const colorscale = RAMP.map((_, i) => [i / (RAMP.length - 1), shade(i / (RAMP.length - 1))]);
  const heading = { text: plain(title), side: "right" };
  const colorbar = { title: heading, tickvals, ticktext, thickness: 12, len: 0.7, outlinewidth: 0 };
  const marker = { color: [scale.low], cmin: scale.low, cmax: scale.high, colorscale, colorbar };
  return { x: [null], y: [null], mode: "markers", marker, showlegend: false };
}
