// Tables that sort by any column.

const FIRST_ROWS = 100;
const inOrder = new Intl.Collator("en", { numeric: true }).compare;

class TableView {
  /** `linkOf` gives the action for a click on a row's name, if there is one. */
  constructor(holder, table, linkOf) {
    Object.assign(this, { table, linkOf, frame: 0, sorted: null, direction: 1, limit: FIRST_ROWS });
    this.headers = table.columns.map((column) => {
      const label = [element("span", {}, column.label), element("small", {}, column.unit ?? "")];
      const button = element("button", { type: "button", onclick: () => this.sortBy(column) }, label);
      return element("th", { className: column.unit ? "number" : "", scope: "col" }, button);
    });
    this.body = element("tbody");
    this.more = element(
      "button",
      { className: "more", type: "button" },
      `Show all ${formatted(table.size, 0)}`,
    );
    this.more.onclick = () => {
      this.limit = Infinity;
      this.show(this.frame);
    };
    const grid = element("table", {}, element("thead", {}, element("tr", {}, this.headers)), this.body);
    holder.replaceChildren(element("div", { className: "rows" }, grid), this.more);
  }

  sortBy(column) {
    this.direction = this.sorted === column ? -this.direction : 1;
    this.sorted = column;
    for (const header of this.headers) header.removeAttribute("aria-sort");
    const order = this.direction > 0 ? "ascending" : "descending";
    this.headers[this.table.columns.indexOf(column)].setAttribute("aria-sort", order);
    this.show(this.frame);
  }

  show(frame) {
    this.frame = frame;
    this.body.replaceChildren();
    for (const row of this.order().slice(0, this.limit)) this.body.append(this.line(row));
    this.more.hidden = this.table.size <= this.limit;
  }

  /** Empty cells come last either way. */
  order() {
    const rows = upTo(this.table.size);
    if (!this.sorted) return rows;
    const keys = rows.map((row) => cell(this.table, this.sorted, row, this.frame));
    const isEmpty = (row) => keys[row] === "" || Number.isNaN(keys[row]);
    const compare = this.sorted.unit ? (a, b) => a - b : inOrder;
    return rows.sort((a, b) => isEmpty(a) - isEmpty(b) || this.direction * compare(keys[a], keys[b]) || 0);
  }

  line(row) {
    const cells = this.table.columns.map((column, place) => {
      const text = formatted(cell(this.table, column, row, this.frame), column.decimals);
      const action = place === 0 && this.linkOf(row);
      return element("td", { className: column.unit ? "number" : "" }, action ? link(text, action) : text);
    });
    return element("tr", {}, cells);
  }
}

const link = (text, onclick) => element("button", { className: "link", type: "button", onclick }, text);

/** One element's values, under its name. */
function description(table, row, frame) {
  const [name, ...columns] = table.columns;
  const entries = columns.flatMap((column) => {
    const value = cell(table, column, row, frame);
    if (value === "" || Number.isNaN(value)) return [];
    const text = `${formatted(value, column.decimals)} ${column.unit ?? ""}`.trim();
    return [element("dt", {}, column.label), element("dd", {}, text)];
  });
  return [element("h3", {}, `${name.label} ${name.values[row]}`), element("dl", {}, entries)];
}
