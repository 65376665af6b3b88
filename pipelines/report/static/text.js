// Reads the page's data, and writes figures as pipelines/explain/wording.py does for the terminal.
const byId = (id) => document.getElementById(id);
const page = JSON.parse(byId("page-data").textContent);
document.documentElement.classList.add("scripts-on");

// The lines of line_data.py, each as an object.
function lineData() {
  const columns = JSON.parse(byId("line-data").textContent).flatMap(Object.entries);
  return columns[0][1].map((_, row) => {
    const line = {};
    for (const [name, values] of columns) line[name] = values[row];
    return line;
  });
}

const formatters = new Map();
function number(value, most = 8, least = 0) {
  const key = `${least} ${most}`;
  if (!formatters.has(key)) {
    formatters.set(key, new Intl.NumberFormat("en-US", { minimumFractionDigits: least, maximumFractionDigits: most }));
  }
  return value == null ? "" : formatters.get(key).format(value + 0);
}
const money = (value, extraDecimals = 0) => number(value, page.minorDigits + extraDecimals, page.minorDigits);
const dailyMoney = (value) => money(value, Math.abs(value) < 10 ** (1 - page.minorDigits) ? 2 : 0);
const units = (value) => number(value, Math.abs(value) < 20 ? 1 : 0);
const chance = (value) => (value < 0.001 ? "under 0.1%" : value > 0.99 ? "over 99%" : `${(100 * value).toFixed(value < 0.1 ? 1 : 0)}%`);
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

const dayFormat = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short", timeZone: "UTC" });
const monthFormat = new Intl.DateTimeFormat("en-GB", { month: "short", year: "numeric", timeZone: "UTC" });
const dateOf = (daysAhead) => new Date(Date.parse(page.date) + daysAhead * 86400000);
const dayName = (daysAhead) => dayFormat.format(dateOf(daysAhead));
const monthName = (daysAhead) => monthFormat.format(dateOf(daysAhead));

// Replaces each {name} in the sentence by that figure of the line.
function fill(sentence, line) {
  const written = (_, name) => {
    const value = line[name] ?? 0;
    if (name === "profit_loss") return `${dailyMoney(value)} ${page.currency}`;
    return page.priceFigures.includes(name) ? `${money(value, 4)} ${page.currency}` : number(value);
  };
  return sentence.replace(/\{(\w+)\}/g, written).replace(" 1 days", " 1 day").replace(/, in packs of 1$/, "");
}

// Strings among the children become text nodes, so a name in the data can never act as markup.
function element(tag, attributes, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}
