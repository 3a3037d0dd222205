// Ties the map, the tables and the charts to the slider.

class Report {
  constructor(data) {
    Object.assign(this, { data, frame: data.steps.first, map: new MapView(data), views: {}, timed: [] });
  }

  async start() {
    await this.map.start();
    for (const table of Object.values(this.data.tables)) this.addTable(table.name, table);
    this.addTabs();
    this.addSlider();
    this.showTables();
    document.body.dataset.drawn = "map";
    await this.addCharts();
    document.body.dataset.drawn = "all";
  }

  addTable(id, table) {
    const linkOf = (row) => {
      if (table.name === "steps") return this.data.steps.numbers.includes(row) && (() => this.goTo(row));
      const [name, own] = table.links?.[row] ?? [table.name, idsOf(table)[row]];
      return () => this.map.choose({ table: name, row: idsOf(this.data.elements[name]).indexOf(own) });
    };
    this.views[id] = new TableView(byId(id), table, linkOf);
  }

  addTabs() {
    const names = ["consumers", "pipes", "nodes", "suppliers", "storages", "steps"];
    const tabs = names
      .filter((name) => this.data.elements[name]?.size)
      .map((name) => {
        const tab = element("button", { type: "button" }, name[0].toUpperCase() + name.slice(1));
        tab.onclick = () => {
          for (const other of tabs) other.setAttribute("aria-pressed", other === tab);
          this.addTable("elements", this.data.elements[name]);
          this.views.elements.show(this.frame);
        };
        return tab;
      });
    byId("tabs").append(...tabs);
    tabs[0].click();
  }

  addSlider() {
    const { numbers, count } = this.data.steps;
    byId("stepper").hidden = count < 2 || !numbers.length;
    Object.assign(byId("step"), { max: numbers.length - 1, value: this.frame });
    // A drag sends more events than can be drawn, so only the latest counts.
    byId("step").oninput = () => {
      cancelAnimationFrame(this.pending);
      this.pending = requestAnimationFrame(() => this.show(byId("step").valueAsNumber));
    };
  }

  /** One at a time, so that the page answers meanwhile. */
  async addCharts() {
    const charts = Object.entries(this.data.charts).flatMap(([id, own]) =>
      own.map((chart) => [id, chart, chartHolder(byId(id), chart)]),
    );
    for (const [id, chart, plot] of charts) {
      await new Promise((resume) => setTimeout(resume));
      await drawChart(plot, chart, this.data.time);
      if (id === "over-time") {
        plot.on("plotly_click", ({ points }) => this.goTo(Math.floor(points[0].pointIndex / 2)));
        await markStep(plot, this.data.time, this.data.steps.numbers[this.frame]);
        this.timed.push(plot);
      }
    }
  }

  /** To the nearest step that the page holds. */
  goTo(step) {
    const apart = this.data.steps.numbers.map((held) => Math.abs(held - step));
    byId("step").value = apart.reduce((best, distance, frame) => (distance < apart[best] ? frame : best), 0);
    this.show(byId("step").valueAsNumber);
  }

  show(frame) {
    this.frame = frame;
    this.map.show(frame);
    this.showTables();
    clearTimeout(this.marking);
    const mark = (plot) => markStep(plot, this.data.time, this.data.steps.numbers[frame]);
    this.marking = setTimeout(() => this.timed.forEach(mark), 200);
  }

  showTables() {
    const { numbers, names, count } = this.data.steps;
    for (const view of Object.values(this.views)) view.show(this.frame);
    if (count < 2 || !numbers.length) return;
    byId("step-name").value = `${numbers[this.frame]}: ${names[this.frame]}`;
    for (const label of document.querySelectorAll(".when"))
      label.textContent = `in step ${byId("step-name").value}`;
  }
}

unpack(JSON.parse(byId("data").textContent))
  .then((data) => new Report(data).start())
  .catch((error) => {
    byId("details").replaceChildren(`This page could not be drawn. Try a current browser. (${error})`);
    throw error;
  });
