// Line charts. A line without its own x runs over the steps.

/** A step gets a point at each of its ends, so that the point nearest to the pointer is its own. */
function points(line, time) {
  const known = (value) => (Number.isFinite(value) ? value : null);
  if (line.x) return { x: line.x, y: Array.from(line.y, known) };
  const steps = upTo(time.starts.length);
  const isLevel = line.y.length > steps.length; // a value for each edge
  return {
    x: steps.flatMap((step) => [time.starts[step], time.ends[step]]),
    y: steps.flatMap((step) => [known(line.y[step]), known(line.y[step + isLevel])]),
  };
}

function trace(line, time, decimals) {
  const drawn = {
    ...points(line, time),
    name: plain(shortened(line.name)),
    mode: line.mode ?? "lines",
    line: { color: line.colour, shape: line.shape, dash: line.dash, width: line.y.length > 500 ? 1 : 1.8 },
    yhoverformat: `,.${decimals}f`,
  };
  if (line.stack) {
    const fillcolor = line.colour + (line.stack === "taken" ? "77" : "dd");
    Object.assign(drawn, { stackgroup: line.stack, fillcolor }).line.width = 0;
  }
  return drawn;
}

function chartHolder(grid, chart) {
  const plot = element("div");
  grid.append(element("figure", {}, element("h3", {}, chart.title), plot));
  return plot;
}

function drawChart(plot, chart, time) {
  const axis = { gridcolor: "#e9edf2", zerolinecolor: "#b9c3ce", automargin: true, exponentformat: "none" };
  const layout = {
    font: FONT,
    margin: { l: 55, r: 10, t: 10, b: 30 },
    xaxis: { ...axis, title: { text: chart.xTitle ?? time.xTitle } },
    yaxis: { ...axis, type: chart.log ? "log" : "linear", tickformat: ",~r" },
    showlegend: true,
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal" },
    hovermode: "x unified",
    hoverdistance: -1,
  };
  const traces = chart.lines.map((line) => trace(line, time, chart.decimals));
  const modeBarButtons = [["resetScale2d", "toImage"]];
  return Plotly.newPlot(plot, traces, layout, { ...PLOT_OPTIONS, modeBarButtons });
}

function markStep(plot, time, step) {
  const [x0, x1] = [time.starts[step], time.ends[step]];
  const look = { fillcolor: "#1d273318", line: { color: "#1d273355", width: 1 } };
  return Plotly.relayout(plot, { shapes: [{ type: "rect", yref: "paper", x0, x1, y0: 0, y1: 1, ...look }] });
}
