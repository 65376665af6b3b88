// What the page's charts have in common.
const INK = "#1b2430", QUIET = "#5a6675", GREY = "#aab3bf", RULE = "#edf0f4";
const BLUE = "#1f5fae", BLUE_TINT = "rgba(31, 95, 174, 0.14)", AMBER = "#c77700", GREEN = "#17693f";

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

// Two datasets: the area between low and high. Only the second shows in the legend.
const band = (label, low, high) => [
  curve("", low, BLUE_TINT, { borderWidth: 0 }),
  curve(label, high, BLUE_TINT, { borderWidth: 0, fill: "-1", pointStyle: "rect" }),
];

// The value at x on the broken line through points, whose x rises.
function valueAt(points, x) {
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
      devicePixelRatio: Math.max(2, devicePixelRatio), // sharp on paper too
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
