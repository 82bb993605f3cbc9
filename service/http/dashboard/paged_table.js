// A table of any length: it is filtered and sorted whole, and only one page is in the document.

import { byId, element, onPress, setEnabled, setText } from "./dom.js";
import { count } from "./format.js";

const PAGE_ROWS = 50;

export class PagedTable {
  #rows = [];
  #lines = new Map();
  #page = 0;
  #order = null;

  /**
   * `columns`: each has a `title`, a `value(row)` to sort by, and either `text(value, row)`,
   * or `make(row)` and `show(control, row)` for a control. The first column names the row.
   * `key(row)` identifies a row, and `terms(row)` lists the texts that the filter looks in.
   */
  constructor(id, { columns, key, terms }) {
    Object.assign(this, { columns, key, terms });
    const part = (selector) => byId(id).querySelector(selector);
    [this.filter, this.range, this.body] = ["input", ".range", "tbody"].map(part);
    [this.back, this.forth, this.scroller] = [".back", ".forth", ".scroller"].map(part);
    this.heads = columns.map((column) => this.#head(column));
    part("thead").append(element("tr", "", ...this.heads));
    this.filter.addEventListener("input", () => this.#turnTo(0));
    onPress(this.back, () => this.#turnTo(this.#page - 1));
    onPress(this.forth, () => this.#turnTo(this.#page + 1));
  }

  show(rows) {
    this.#rows = rows;
    this.#draw();
  }

  reset() {
    [this.filter.value, this.#page] = ["", 0];
  }

  #head(column) {
    const button = element("button", "", column.title);
    const head = Object.assign(element("th", column.align, button), { scope: "col" });
    onPress(button, () => {
      const sign = this.#order?.column === column ? -this.#order.sign : 1;
      this.#order = { column, sign };
      for (const other of this.heads) other.removeAttribute("aria-sort");
      head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      this.#turnTo(0);
    });
    return head;
  }

  #turnTo(page) {
    this.#page = page;
    this.#draw();
    this.scroller.scrollTop = 0;
  }

  #chosen() {
    const query = this.filter.value.trim().toLowerCase();
    const matches = (row) => this.terms(row).some((text) => text.toLowerCase().includes(query));
    const rows = this.#rows.filter(matches);
    if (!this.#order) return rows;
    const { column, sign } = this.#order;
    return rows.sort((a, b) => compare(column.value(a), column.value(b), sign));
  }

  #draw() {
    const rows = this.#chosen();
    const lastPage = Math.max(Math.ceil(rows.length / PAGE_ROWS) - 1, 0);
    this.#page = Math.min(this.#page, lastPage);
    const first = this.#page * PAGE_ROWS;
    const shown = rows.slice(first, first + PAGE_ROWS);
    const span = `${count(first + 1)} to ${count(first + shown.length)} of ${count(rows.length)}`;
    setText(this.range, rows.length ? span : "None");
    setEnabled(this.back, this.#page > 0);
    setEnabled(this.forth, this.#page < lastPage);

    // A row keeps its elements from poll to poll, so the focus stays on the same AP's switch.
    this.#lines = new Map(shown.map((row) => [this.key(row), this.#line(row)]));
    const [lines, before] = [[...this.#lines.values()], this.body.rows];
    if (lines.length === before.length && lines.every((line, at) => line === before[at])) return;
    const focused = this.body.contains(document.activeElement) && document.activeElement;
    this.body.replaceChildren(...lines);
    if (focused) (focused.isConnected ? focused : this.scroller).focus({ preventScroll: true });
  }

  #line(row) {
    const cell = ({ align, make }, at) =>
      element(at ? "td" : "th", align, ...(make ? [make(row)] : []));
    const line = this.#lines.get(this.key(row)) ?? element("tr", "", ...this.columns.map(cell));
    line.dataset.state = row.state;
    this.columns.forEach(({ value, text, show }, at) => {
      const [own, figure] = [line.cells[at], value(row)];
      if (show) show(own.firstChild, row);
      else setText(own, figure === null ? "–" : text(figure, row));
    });
    line.cells[0].title = line.cells[0].textContent;
    return line;
  }
}

const NAMES = new Intl.Collator("en", { numeric: true });

/** Empty cells come last in either direction. */
function compare(a, b, sign) {
  if (a === null || b === null) return (a === null) - (b === null);
  return sign * (typeof a === "string" ? NAMES.compare(a, b) : a - b);
}
