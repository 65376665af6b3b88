// The charts of an item's page and of the results, drawn with the report's charts.js.
"use strict";

if (byId("line-data")) {
  const [line] = lineData(), past = JSON.parse(byId("past-data").textContent);
  const charts = [
    ["sales-chart", salesChart, line.daily?.length],
    ["stock-chart", stockChart, line.daily?.length],
    ["profit-chart", profitChart, line.curve?.length && line.reason !== "override"],
  ];
  for (const [id, draw, isPossible] of charts) {
    if (isPossible) draw(byId(id), line, past);
    else byId(id).parentElement.parentElement.remove();
  }
}

if (byId("series-data")) {
  const periods = JSON.parse(byId("series-data").textContent);
  const percent = (value) => `${number(value, 1)}%`;
  const series = (label, name, colour, factor = 1) =>
    curve(label, periods.filter((each) => each[name] != null).map((each) => ({ x: each.x, y: factor * each[name] })), colour, { pointRadius: 2.5, pointStyle: "circle", clip: false });
  const charts = {
    availability: [[series("In stock", "in_stock", BLUE, 100), series("Fill rate", "fill_rate", GREEN, 100)], percent, { title: "%", max: 100 }],
    lost: [[series("", "lost_a_day", RED)], money],
    stock_value: [[series("", "stock_value", BLUE)], money],
    turns: [[series("", "turns", BLUE)], (value) => number(value, 1)],
    error: [[series("", "error", AMBER, 100)], percent, { title: "%", beginAtZero: true }],
  };
  for (const [name, [datasets, yText, y = { beginAtZero: true }]] of Object.entries(charts)) {
    const canvas = byId(`result-${name}`);
    if (!canvas || !periods.length) continue;
    const x = { min: periods[0].x - 1, max: periods.at(-1).x + 1, afterBuildTicks: (axis) => (axis.ticks = periods.map((each) => ({ value: each.x }))) };
    drawChart(canvas, datasets, { x, y, xText: (day) => `From ${dayName(day)}`, xTick: dayName, yText });
  }
}
