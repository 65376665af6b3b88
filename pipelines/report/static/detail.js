// One line, opened: why it got its quantity, and its charts.
const BAND_LABEL = "80% range";
const series = (line, name) => line[name].map((steps) => steps * line[`${name}_step`]);
const units = (value) => number(value, Math.abs(value) < 20 ? 1 : 0);
const isShown = (line, name) => line[name] != null && (line[name] !== 0 || facts.alwaysShown.includes(name));

function figureTable(title, rows) {
  const row = ([label, value, style = ""]) =>
    element("tr", { class: style }, element("td", {}, label), element("td", { class: "n" }, value));
  return element("div", {}, element("h3", {}, title), element("table", { class: "small" }, ...rows.map(row)));
}

function sumRows(line) {
  const sign = (term, place) => (term.sign < 0 ? "− " : place ? "+ " : "");
  return [
    ...facts.terms
      .filter((term) => isShown(line, term.column))
      .map((term, place) => [sign(term, place) + fill(term.label, line), number(line[term.column])]),
    ["= Need", number(line.need)],
    [fill(facts.bends[line.bend], line), number(line.quantity), "total"],
  ];
}

function stockRows(line) {
  return Object.entries(facts.stockLabels)
    .filter(([name]) => isShown(line, name))
    .map(([name, label]) => [label, number(line[name], 3)]);
}

function purchaseRows(line) {
  return [
    ["Due", dayName(line.due_day)],
    ["Packs", number(line.packs)],
    ...(line.price == null ? [] : [["Sells at", money(line.price, 4)]]),
    [`${number(line.quantity)} × ${money(line.unit_cost, 8)} + ${money(line.order_cost, 4)} order cost`, money(line.amount), "total"],
  ];
}

function salesChart(canvas, line) {
  const daily = series(line, "daily"), range = series(line, "week_band");
  const weeks = Array.from({ length: daily.length / 7 }, (_, week) => week);
  const ahead = (value) => weeks.map((week) => ({ x: 7 * (week + 1), y: value(week) }));
  const sold = line.sales.map((y, week) => ({ x: 7 * (week + 1 - line.sales.length), y }));
  return drawChart(canvas, [
    { type: "bar", label: "Sold", data: sold, backgroundColor: GREY, pointStyle: "rect" },
    curve("Forecast", ahead((week) => daily.slice(7 * week, 7 * week + 7).reduce((a, b) => a + b)), BLUE),
    ...band(BAND_LABEL, ahead((week) => range[2 * week]), ahead((week) => range[2 * week + 1])),
  ], {
    x: { min: sold[0].x - 4, max: daily.length, ticks: { stepSize: 28, includeBounds: false, maxTicksLimit: 9 } },
    y: { beginAtZero: true },
    xText: (x) => `Week to ${dayName(x)}`, xTick: dayName, yText: units,
  });
}

// Stock at the end of each day. Demand that finds no stock is lost; units that are owed leave when goods come.
function projectStock(line, demand, quantity) {
  let stock = line.usable_stock, owed = line.owed;
  const points = [{ x: 0, y: stock }];
  demand.forEach((sold, index) => {
    const day = index + 1;
    let coming = day === line.due_day ? quantity : 0;
    line.arrival_days?.forEach((arrival, k) => { if (Math.max(arrival, 1) === day) coming += line.arrivals[k]; });
    const handedOver = Math.min(owed, coming);
    owed -= handedOver;
    stock = Math.max(0, stock + coming - handedOver - sold);
    points.push({ x: day, y: stock });
  });
  return points;
}

function stockChart(canvas, line) {
  const daily = series(line, "daily"), totals = series(line, "total_band");
  // The band is known at each week's end. Within a week it follows the forecast's own pattern.
  const demandAt = (side) => daily.map((sold, index) => {
    const week = Math.floor(index / 7), usual = daily.slice(7 * week, 7 * week + 7).reduce((a, b) => a + b);
    return usual > 0 ? (totals[2 * week + side] * sold) / usual : 0;
  });
  const datasets = [
    curve(line.quantity ? "With this order" : "Stock", projectStock(line, daily, line.quantity), BLUE),
    ...band(BAND_LABEL, projectStock(line, demandAt(1), line.quantity), projectStock(line, demandAt(0), line.quantity)),
  ];
  if (line.quantity) datasets.push(curve("Without", projectStock(line, daily, 0), AMBER, { borderWidth: 1.5, borderDash: [4, 3] }));
  return drawChart(canvas, datasets, {
    x: { min: 0, max: daily.length, ticks: { stepSize: 7 * Math.ceil(daily.length / 35), includeBounds: false } },
    y: { beginAtZero: true },
    xText: dayName, yText: units,
  });
}

function profitChart(canvas, line) {
  const points = line.curve.map((y, index) => ({ x: line.curve_covers[index], y }));
  const best = line.profit + line.profit_loss;
  const datasets = [curve("", points, BLUE)];
  if (line.quantity) datasets.push(mark("Chosen", line.cover_days, line.profit, AMBER));
  if (line.ideal_quantity) datasets.push(ring("Ideal", line.ideal_cover_days, best, GREEN));
  return drawChart(canvas, datasets, {
    x: { min: 0, title: "Days of cover", ticks: { precision: 0 } },
    y: { grace: "8%" },
    xText: (x) => counted(x, "day"), xTick: number, yText: (y) => `${dailyMoney(y)} a day`,
  });
}

// Fills the cell, which must already be on the page for its charts to find their size. Returns the charts.
function showDetail(cell, line) {
  const remarks = Object.entries(facts.remarks).filter(([name]) => line[name]).map(([, remark]) => remark);
  const tables = element("div", { class: "panels" });
  if (line.need != null) tables.append(figureTable("The quantity", sumRows(line)));
  if (line.on_hand != null) tables.append(figureTable("Stock before this order", stockRows(line)));
  if (line.quantity) tables.append(figureTable(`Order ${line.order_id}`, purchaseRows(line)));
  const charts = element("div", { class: "panels" });
  cell.append(element("p", {}, fill([facts.reasons[line.reason]?.sentence, ...remarks].join(" "), line)), tables, charts);

  const wanted = [
    ["Sales and forecast, units a week", salesChart, line.daily?.length],
    ["Projected stock", stockChart, line.daily?.length],
    [`Profit a day, ${facts.currency}`, profitChart, line.curve?.length && line.reason !== "override"],
  ].filter(([, , possible]) => possible);
  if (!wanted.length) charts.append(element("p", { class: "quiet" }, "This page holds no charts for this line. restock explain has its figures."));
  const canvases = wanted.map(([title]) => {
    const canvas = element("canvas", { role: "img", "aria-label": title });
    charts.append(element("div", {}, element("h3", {}, title), element("div", { class: "chart" }, canvas)));
    return canvas;
  });
  return wanted.map(([, draw], place) => draw(canvases[place], line));
}
