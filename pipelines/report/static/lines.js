// The table of order lines, and the detail that opens below a line.
// Rows are created only when they are shown, which keeps the table quick for an order of any size.
const PAGE_ROWS = 150;
const NO_SUPPLIER = "No supplier";
const TEXT_KEYS = ["name", "supplier", "reason"];
const collator = new Intl.Collator("en", { numeric: true });
const searchable = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function readLines() {
  return lineData().map((line) => {
    line.supplier ||= NO_SUPPLIER;
    line.text = searchable([line.sku, line.name, line.supplier, line.location, line.order_id].join(" "));
    return line;
  });
}

function comparison(key, direction) {
  const value = (line) => (key === "name" ? line.name || line.sku : line[key]);
  const compare = TEXT_KEYS.includes(key) ? collator.compare : (a, b) => (a ?? 0) - (b ?? 0);
  // Suppliers that differ only in ways the collator ignores must still form separate groups.
  const apart = (a, b) => (key === "supplier" ? (a.supplier > b.supplier) - (a.supplier < b.supplier) : 0);
  return (a, b) => direction * compare(value(a), value(b)) || apart(a, b) || b.amount - a.amount;
}

function totalsText(lines) {
  const ordered = lines.filter((line) => line.quantity > 0);
  const amount = ordered.reduce((sum, line) => sum + line.amount, 0);
  const notOrdered = lines.length - ordered.length;
  return [
    ordered.length && `${counted(ordered.length, "line")}, ${money(amount)} ${page.currency}`,
    notOrdered && `${number(notOrdered)} not ordered`,
  ].filter(Boolean).join("; ");
}

function lineRow(line) {
  const figure = (text, wide) => element("td", { class: wide ? "n wide" : "n" }, text);
  const opener = element("button", { type: "button", class: "opener", "aria-expanded": "false" }, element("code", {}, line.sku), " ", line.name);
  if (line.location) opener.append(" ", element("small", {}, line.location));
  return element("tr", { class: "line" },
    element("td", {}, opener),
    element("td", { class: "wide supplier", title: line.supplier }, line.supplier),
    figure(number(line.quantity)),
    figure(number(line.ideal_quantity), true),
    figure(number(line.cover_days), true),
    figure(money(line.unit_cost, 4), true),
    figure(money(line.amount)),
    figure(line.quantity ? dayName(line.due_day) : "", true),
    figure(line.profit_loss ? dailyMoney(line.profit_loss) : "", true),
    element("td", {}, element("span", { class: `tag ${line.reason}` }, page.reasons[line.reason]?.label ?? line.reason)),
  );
}

const isShown = (line, name) => line[name] != null && (line[name] !== 0 || page.alwaysShown.includes(name));

function figureTable(title, rows) {
  const row = ([label, value, style = ""]) =>
    element("tr", { class: style }, element("td", {}, label), element("td", { class: "n" }, value));
  return element("div", {}, element("h3", {}, title), element("table", { class: "small" }, ...rows.map(row)));
}

function quantityRows(line) {
  const sign = (term, index) => (term.sign < 0 ? "− " : index ? "+ " : "");
  const constraint = fill(page.bindingConstraints[line.bend], line), changed = line.need_quantity != null;
  return [
    ...page.requirementTerms
      .filter((term) => isShown(line, term.column))
      .map((term, index) => [sign(term, index) + fill(term.label, line), number(line[term.column])]),
    ["= Net requirement", number(line.need)],
    ...(changed ? [[constraint, number(line.need_quantity)]] : []),
    [changed ? page.changes[line.reason] ?? page.otherChange : constraint, number(line.quantity), "total"],
  ];
}

function reorderRows(line) {
  const rows = (labels, written) =>
    Object.entries(labels).filter(([name]) => line[name] != null).map(([name, label]) => [label, written(line[name])]);
  return [...rows(page.reorderLabels, number), ...rows(page.chanceLabels, chance)];
}

function stockRows(line) {
  return Object.entries(page.stockLabels)
    .filter(([name]) => isShown(line, name))
    .map(([name, label]) => [label, number(line[name], 3)]);
}

function purchaseRows(line) {
  return [
    ["Due date", dayName(line.due_day)],
    ["Packs", number(line.packs)],
    ...(line.price == null ? [] : [["Selling price", money(line.price, 4)]]),
    [`${number(line.quantity)} × ${money(line.unit_cost, 8)} + ${money(line.order_cost, 4)} order cost`, money(line.amount), "total"],
  ];
}

// Fills the cell below an opened line with its reason, figures and charts, and returns the charts.
// The cell must already be on the page, because the charts take their size from it.
function showDetail(cell, line) {
  const remarks = Object.entries(page.remarks).filter(([name]) => line[name]).map(([, remark]) => remark);
  const tables = element("div", { class: "panels" });
  if (line.reorder_point != null) tables.append(figureTable("Whether to order", reorderRows(line)));
  if (line.need != null) tables.append(figureTable("How the quantity adds up", quantityRows(line)));
  if (line.on_hand != null) tables.append(figureTable("Stock before this order", stockRows(line)));
  if (line.quantity) tables.append(figureTable(`Order ${line.order_id}`, purchaseRows(line)));
  const charts = element("div", { class: "panels" });
  cell.append(element("p", {}, fill([page.reasons[line.reason]?.sentence, ...remarks].join(" "), line)), tables, charts);

  const wanted = [
    ["Sales and forecast, units a week", salesChart, line.daily?.length],
    ["Projected stock", stockChart, line.daily?.length],
    [`Profit a day, ${page.currency}`, profitChart, line.curve?.length && line.reason !== "override"],
  ].filter(([, , possible]) => possible);
  if (!wanted.length) charts.append(element("p", { class: "quiet" }, "This line has no charts. Run restock explain to see its sales and forecast."));
  const canvases = wanted.map(([title]) => {
    const canvas = element("canvas", { role: "img", "aria-label": title });
    charts.append(element("div", {}, element("h3", {}, title), element("div", { class: "chart" }, canvas)));
    return canvas;
  });
  return wanted.map(([, draw], index) => draw(canvases[index], line));
}

class LineTable {
  lines = readLines();
  rows = new Map(); // from a line to its row, once it has been shown
  order = { key: "supplier", direction: 1 };
  opened = null;

  constructor(table) {
    this.table = table;
    this.headings = [...table.tHead.rows[0].cells];
    for (const heading of this.headings) heading.addEventListener("click", () => this.sortBy(heading.dataset.key));
    const suppliers = [...new Set(this.lines.map((line) => line.supplier))].sort(collator.compare);
    for (const supplier of suppliers) byId("supplier").add(new Option(supplier, supplier));
    for (const id of ["search", "supplier", "reason"]) byId(id).addEventListener("input", () => this.filter());
    byId("more").addEventListener("click", () => this.showMore());
    table.addEventListener("keydown", ({ key }) => key === "Escape" && this.close()?.focus());
    addEventListener("beforeprint", () => this.draw(Infinity));
    addEventListener("afterprint", () => this.draw());
    addEventListener("resize", () => this.fitSpans());
    this.sort();
  }

  sortBy(key) {
    const first = TEXT_KEYS.includes(key) ? 1 : -1;
    this.order = { key, direction: key === this.order.key ? -this.order.direction : first };
    this.sort();
  }

  sort() {
    const { key, direction } = this.order;
    this.sorted = [...this.lines].sort(comparison(key, direction));
    for (const heading of this.headings) {
      if (heading.dataset.key === key) heading.setAttribute("aria-sort", direction > 0 ? "ascending" : "descending");
      else heading.removeAttribute("aria-sort");
    }
    this.filter();
  }

  filter() {
    const words = searchable(byId("search").value).split(/\s+/);
    const supplier = byId("supplier").value, reason = byId("reason").value;
    this.matching = this.sorted.filter((line) =>
      (!supplier || line.supplier === supplier) && (!reason || line.reason === reason) &&
      words.every((word) => line.text.includes(word)));
    const among = this.matching.length < this.lines.length ? ", among those that match" : "";
    byId("line-totals").textContent = this.matching.length ? totalsText(this.matching) + among : "No line matches.";
    this.limit = PAGE_ROWS;
    this.close();
    this.draw();
  }

  showMore() {
    const firstNew = this.matching[this.limit];
    this.limit += 3 * PAGE_ROWS;
    this.draw();
    this.rows.get(firstNew).querySelector("button").focus();
  }

  draw(limit = this.limit) {
    const grouped = this.order.key === "supplier", body = document.createDocumentFragment();
    let supplier;
    this.matching.slice(0, limit).forEach((line, index) => {
      if (grouped && line.supplier !== supplier) body.append(this.groupRow((supplier = line.supplier), index));
      body.append(this.rowOf(line));
      if (line === this.opened?.line) body.append(this.opened.row);
    });
    this.table.tBodies[0].replaceChildren(body);
    this.fitSpans(limit === Infinity);
    const rest = this.matching.length - limit;
    byId("more").hidden = rest <= 0;
    byId("more").textContent = `Show more (${number(Math.max(rest, 0))} left)`;
  }

  // A narrow screen hides columns, and a cell that spanned them all would bring their space back.
  fitSpans(all = false) {
    const shown = this.headings.filter((heading) => all || getComputedStyle(heading).display !== "none");
    for (const cell of this.table.querySelectorAll(".group > th, .detail > td")) cell.colSpan = shown.length;
  }

  groupRow(supplier, first) {
    let end = first;
    while (this.matching[end]?.supplier === supplier) end++;
    const summary = element("small", {}, totalsText(this.matching.slice(first, end)));
    return element("tr", { class: "group" }, element("th", { scope: "colgroup" }, supplier, " ", summary));
  }

  rowOf(line) {
    if (!this.rows.has(line)) {
      this.rows.set(line, lineRow(line));
      this.rows.get(line).addEventListener("click", () => (line === this.opened?.line ? this.close() : this.open(line)));
    }
    return this.rows.get(line);
  }

  open(line) {
    this.close();
    const cell = element("td", {}), row = element("tr", { class: "detail" }, cell);
    const opener = this.rows.get(line).querySelector("button");
    opener.setAttribute("aria-expanded", "true");
    this.rows.get(line).after(row);
    this.fitSpans();
    this.opened = { line, row, opener, charts: showDetail(cell, line) };
    row.scrollIntoView({ block: "nearest" });
    opener.scrollIntoView({ block: "nearest" });
  }

  // Returns the button of the line that was open, so that it can take the focus.
  close() {
    if (!this.opened) return null;
    const { row, opener, charts } = this.opened;
    for (const chart of charts) chart.destroy();
    row.remove();
    opener.setAttribute("aria-expanded", "false");
    this.opened = null;
    return opener;
  }
}

if (byId("lines")) new LineTable(byId("lines"));
