// The cash curve, and the question of what more money would earn.
function showCashCurve({ points, spent, lost, capital, withoutCredit }) {
  const at = (x) => ({ x, y: valueAt(points, x) });
  const [least, ideal] = [points[0], points.at(-1)];
  const datasets = [curve("", points, BLUE)];
  if (capital != null && capital >= least.x && capital < ideal.x) {
    datasets.push(mark("Cash at hand", capital, at(capital).y, INK, { pointStyle: "rectRot" }));
  }
  if (withoutCredit < spent) {
    const from = Math.max(withoutCredit, least.x);
    const borrowed = [at(from), ...points.filter(({ x }) => x > from && x < spent), at(spent)];
    datasets.push(curve("Borrowed", borrowed, "rgba(199, 119, 0, 0.25)", { fill: "origin", borderWidth: 0, pointStyle: "rect" }));
  }
  datasets.push(mark("This order", spent, lost, AMBER), ring("Ideal order", ideal.x, ideal.y, GREEN));
  // The curve climbs steeply toward the least order. Shown whole, that would flatten the part that matters.
  const ceiling = Math.max(3 * Math.max(lost, at(withoutCredit).y), at((3 * least.x + ideal.x) / 4).y);
  drawChart(byId("cash-curve"), datasets, {
    x: { title: `Spent, ${facts.currency}`, min: least.x, max: Math.max(ideal.x, spent), ticks: { includeBounds: false, maxTicksLimit: 8 } },
    y: { title: "Profit given up a day", beginAtZero: true, max: ceiling > 0 && ceiling < least.y ? ceiling : undefined, ticks: { includeBounds: false } },
    xText: (x) => `Spending ${money(x)}`,
    xTick: (x) => shortNumber.format(x),
    yText: (y) => `${dailyMoney(y)} a day given up`,
  });

  byId("extra")?.addEventListener("input", ({ target }) => {
    const useful = Math.min(target.valueAsNumber, ideal.x - spent);
    const gain = at(spent).y - at(spent + useful).y;
    const yearly = (100 * 365 * gain) / useful;
    const limit = useful < target.valueAsNumber ? `, on the ${money(useful)} that is worth spending` : "";
    byId("extra-gain").textContent =
      useful > 0 ? `About ${dailyMoney(gain)} a day, or ${number(yearly, yearly < 9.5 ? 1 : 0)}% a year above the risk-free rate${limit}.` : "";
  });
}

if (facts.cash) showCashCurve(facts.cash);
