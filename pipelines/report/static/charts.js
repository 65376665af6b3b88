// The page's charts, drawn by Chart.js: the cash curve, the outlook, and the three charts of an opened line.
const INK = "#1b2430", QUIET = "#5a6675", GREY = "#aab3bf", RULE = "#edf0f4";
const BLUE = "#1f5fae", BLUE_TINT = "rgba(31, 95, 174, 0.14)", AMBER = "#c77700", GREEN = "#17693f", RED = "#b42318";

Chart.defaults.font.family = getComputedStyle(document.body).fontFamily;
Chart.defaults.font.size = 11;
Chart.defaults.color = QUIET;

const shortNumber = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 4 });

const curve = (label, data, colour, more = {}) => ({
  type: "line", label, data, borderColor: colour, backgroundColor: colour, borderWidth: 2,
  pointRadius: 0, pointStyle: "line", ...more,
});

const mark = (label, x, y, colour, more = {}) => ({
  type: "scatter", label, data: [{ x, y }], borderColor: colour, backgroundColor: colour,
  pointRadius: 5, pointHoverRadius: 6, order: -1, clip: false, ...more,
});

const ring = (label, x, y, colour) =>
  mark(label, x, y, colour, { backgroundColor: "transparent", borderWidth: 2, pointRadius: 7, pointHoverRadius: 8 });

// The area between low and high. It takes two datasets, of which only the second shows in the legend.
const band = (label, low, high) => [
  curve("", low, BLUE_TINT, { borderWidth: 0 }),
  curve(label, high, BLUE_TINT, { borderWidth: 0, fill: "-1", pointStyle: "rect" }),
];

// Linear interpolation between points that are sorted by x.
function interpolate(points, x) {
  const next = points.findIndex((point) => point.x >= x);
  if (next <= 0) return points.at(next).y;
  const [a, b] = [points[next - 1], points[next]];
  return a.y + ((b.y - a.y) * (x - a.x)) / (b.x - a.x);
}

function drawChart(canvas, datasets, { x = {}, y = {}, xText, yText, xTick = xText }) {
  const axis = (own, tick, more) => ({
    type: "linear", border: { display: false }, ...more, ...own,
    title: { display: Boolean(own.title), text: own.title, padding: 2 },
    ticks: { maxTicksLimit: 6, maxRotation: 0, callback: tick, ...own.ticks },
  });
  return new Chart(canvas, {
    data: { datasets },
    options: {
      animation: false,
      maintainAspectRatio: false,
      devicePixelRatio: Math.max(2, devicePixelRatio), // keeps a printed chart sharp
      interaction: { mode: "nearest", intersect: false },
      scales: {
        x: axis(x, (value) => xTick(value), { grid: { display: false }, offset: false }),
        y: axis(y, (value) => (Math.abs(value) < 1e4 ? number(value, 4) : shortNumber.format(value)), { grid: { color: RULE } }),
      },
      plugins: {
        legend: {
          align: "end",
          onClick: null,
          labels: {
            usePointStyle: true, boxHeight: 7, padding: 8,
            filter: (item) => item.text, sort: (a, b) => a.datasetIndex - b.datasetIndex,
          },
        },
        tooltip: {
          displayColors: false,
          callbacks: {
            title: ([point]) => xText(point.parsed.x),
            label: (point) => [point.dataset.label, yText(point.parsed.y)].filter(Boolean).join(": "),
          },
        },
      },
    },
  });
}

// Draws the cash curve, and answers what more cash would earn whenever the buyer types a sum.
function showCashCurve({ points, spend, loss, capital, riskFreeRate, spendWithoutCredit }) {
  const at = (x) => ({ x, y: interpolate(points, x) });
  const [smallest, ideal] = [points[0], points.at(-1)];
  const datasets = [curve("", points, BLUE)];
  if (capital != null && capital >= smallest.x && capital < ideal.x) {
    datasets.push(mark("Cash available", capital, at(capital).y, INK, { pointStyle: "rectRot" }));
  }
  if (spendWithoutCredit < spend) {
    const from = Math.max(spendWithoutCredit, smallest.x);
    const borrowed = [at(from), ...points.filter(({ x }) => x > from && x < spend), at(spend)];
    datasets.push(curve("Borrowed", borrowed, "rgba(199, 119, 0, 0.25)", { fill: "origin", borderWidth: 0, pointStyle: "rect" }));
  }
  datasets.push(mark("This order", spend, loss, AMBER), ring("Ideal order", ideal.x, ideal.y, GREEN));
  // The curve climbs steeply toward the smallest order. Showing all of that would flatten the rest.
  const ceiling = Math.max(3 * Math.max(loss, at(spendWithoutCredit).y), at((3 * smallest.x + ideal.x) / 4).y);
  drawChart(byId("cash-curve"), datasets, {
    x: { title: `Amount spent, ${page.currency}`, min: smallest.x, max: Math.max(ideal.x, spend), ticks: { includeBounds: false, maxTicksLimit: 8 } },
    y: { title: "Lost profit a day", beginAtZero: true, max: ceiling > 0 && ceiling < smallest.y ? ceiling : undefined, ticks: { includeBounds: false } },
    xText: (x) => `Spending ${money(x)}`,
    xTick: (x) => shortNumber.format(x),
    yText: (y) => `${dailyMoney(y)} of profit lost a day`,
  });

  byId("extra")?.addEventListener("input", ({ target }) => {
    const useful = Math.min(target.valueAsNumber, ideal.x - spend);
    const gain = at(spend).y - at(spend + useful).y;
    const rate = (1 + riskFreeRate) * (1 + gain / useful) ** 365 - 1;
    const yearly = rate > 10 ? "over 1,000" : number(100 * rate, 0);
    const limit = useful < target.valueAsNumber ? `, on the ${money(useful)} that is worth spending` : "";
    byId("extra-gain").textContent =
      useful > 0 ? `About ${dailyMoney(gain)} a day, as much as a loan at ${yearly}% a year would cost${limit}.` : "";
  });
}

function showOutlook({ balance, low, debt, minimum }) {
  const byDay = (values) => values.map((y, index) => ({ x: index + 1, y }));
  const datasets = [curve("Balance", byDay(balance), BLUE), ...band("Down to the low case", byDay(low), byDay(balance))];
  if (debt.some(Boolean)) datasets.push(curve("Debt", debt.map((y, week) => ({ x: 7 * (week + 1), y })), AMBER));
  if (minimum != null) {
    datasets.push(curve("Minimum", byDay(balance.map(() => minimum)), INK, { borderWidth: 1, borderDash: [4, 3] }));
  }
  drawChart(byId("outlook-chart"), datasets, {
    x: { min: 1, max: balance.length, ticks: { stepSize: 14, includeBounds: false, maxTicksLimit: 8 } },
    y: { title: page.currency },
    xText: dayName, yText: money,
  });
}

const INTERVAL_LABEL = "80% range";
const dequantized = (line, name) => line[name].map((multiple) => multiple * line[`${name}_step`]);
const weekTotal = (daily, week) => daily.slice(7 * week, 7 * week + 7).reduce((a, b) => a + b);

// `past` may give each week's days without stock, and the events as spans of days.
function salesChart(canvas, line, past = { soldOut: [], events: [] }) {
  const daily = dequantized(line, "daily"), range = dequantized(line, "weekly_interval");
  const weeks = Array.from({ length: daily.length / 7 }, (_, week) => week);
  const ahead = (value) => weeks.map((week) => ({ x: 7 * (week + 1), y: value(week) }));
  const sold = line.sales.map((y, week) => ({ x: 7 * (week + 1 - line.sales.length), y }));
  const datasets = [
    { type: "bar", label: "Sold", data: sold, backgroundColor: GREY, pointStyle: "rect" },
    curve("Forecast", ahead((week) => weekTotal(daily, week)), BLUE),
    ...band(INTERVAL_LABEL, ahead((week) => range[2 * week]), ahead((week) => range[2 * week + 1])),
  ];
  const soldOut = sold.filter((_, week) => past.soldOut[week]);
  if (soldOut.length) datasets.push(mark("Out of stock", 0, 0, RED, { data: soldOut, pointStyle: "triangle", pointRadius: 4 }));
  const inEvent = [...sold, ...datasets[1].data].filter(({ x }) => past.events.some(([start, end]) => start <= x && end > x - 7));
  if (inEvent.length) datasets.push(mark("Event", 0, 0, AMBER, { data: inEvent, pointStyle: "rectRot", pointRadius: 4, order: 0 }));
  const isLong = sold.length > 40;
  return drawChart(canvas, datasets, {
    x: { min: sold[0].x - 4, max: daily.length, ticks: { stepSize: isLong ? 91 : 28, includeBounds: false, maxTicksLimit: isLong ? 11 : 9 } },
    y: { beginAtZero: true },
    xText: (x) => `Week to ${dayName(x)}${isLong ? ` ${dateOf(x).getUTCFullYear()}` : ""}`,
    xTick: isLong ? monthName : dayName, yText: units,
  });
}

// Stock at the end of each day. Demand that finds no stock is lost, and backorders are filled first from each delivery.
function projectStock(line, demand, quantity) {
  let stock = line.usable_stock, backorders = line.owed;
  const points = [{ x: 0, y: stock }];
  demand.forEach((sold, index) => {
    const day = index + 1;
    let delivered = day === line.due_day ? quantity : 0;
    line.arrival_days?.forEach((arrival, k) => { if (Math.max(arrival, 1) === day) delivered += line.arrivals[k]; });
    const filled = Math.min(backorders, delivered);
    backorders -= filled;
    stock = Math.max(0, stock + delivered - filled - sold);
    points.push({ x: day, y: stock });
  });
  return points;
}

function stockChart(canvas, line) {
  const daily = dequantized(line, "daily"), totals = dequantized(line, "cumulative_interval");
  // The interval is known only at the end of each week. Within a week it is spread in proportion to the forecast.
  const demandAt = (side) => daily.map((sold, index) => {
    const week = Math.floor(index / 7), expected = weekTotal(daily, week);
    return expected > 0 ? (totals[2 * week + side] * sold) / expected : 0;
  });
  const datasets = [
    curve(line.quantity ? "With this order" : "Stock", projectStock(line, daily, line.quantity), BLUE),
    ...band(INTERVAL_LABEL, projectStock(line, demandAt(1), line.quantity), projectStock(line, demandAt(0), line.quantity)),
  ];
  if (line.quantity) datasets.push(curve("Without it", projectStock(line, daily, 0), AMBER, { borderWidth: 1.5, borderDash: [4, 3] }));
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

if (page.outlook) showOutlook(page.outlook);
if (page.cashCurve) showCashCurve(page.cashCurve);
