// The table of lines. Only a page of rows exists at a time, which keeps it quick at any size.
const PAGE_ROWS = 150;
const NO_SUPPLIER = "No supplier";
const TEXT_KEYS = ["name", "supplier", "reason"];
const collator = new Intl.Collator("en", { numeric: true });
const searchable = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function readLines() {
  const columns = JSON.parse(byId("line-data").textContent).flatMap(Object.entries);
  return columns[0][1].map((_, row) => {
    const line = {};
    for (const [name, values] of columns) line[name] = values[row];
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

function tally(lines) {
  const bought = lines.filter((line) => line.quantity > 0);
  const amount = bought.reduce((sum, line) => sum + line.amount, 0);
  const waiting = lines.length - bought.length;
  return [
    bought.length && `${counted(bought.length, "line")}, ${money(amount)} ${facts.currency}`,
    waiting && `${number(waiting)} not bought`,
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
    element("td", {}, element("span", { class: `tag ${line.reason}` }, facts.reasons[line.reason]?.label ?? line.reason)),
  );
}

class LineTable {
  lines = readLines();
  rows = new Map(); // by line, made when first shown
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
    byId("tally").textContent = this.matching.length ? tally(this.matching) + among : "No line matches.";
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
    this.matching.slice(0, limit).forEach((line, place) => {
      if (grouped && line.supplier !== supplier) body.append(this.groupRow((supplier = line.supplier), place));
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
    const summary = element("small", {}, tally(this.matching.slice(first, end)));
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

  // Returns the button of the line that was open.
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
