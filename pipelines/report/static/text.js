// The page's data, and how it is written. Text reaches the page only as text nodes, never as markup.
const byId = (id) => document.getElementById(id);
const facts = JSON.parse(byId("facts").textContent);
document.documentElement.classList.add("live");

const formatters = new Map();
function number(value, most = 8, least = 0) {
  const key = `${least} ${most}`;
  if (!formatters.has(key)) {
    formatters.set(key, new Intl.NumberFormat("en-US", { minimumFractionDigits: least, maximumFractionDigits: most }));
  }
  return value == null ? "" : formatters.get(key).format(value + 0);
}
const money = (value, finer = 0) => number(value, facts.digits + finer, facts.digits);
const dailyMoney = (value) => money(value, Math.abs(value) < 10 ** (1 - facts.digits) ? 2 : 0);
const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

const dayFormat = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short", timeZone: "UTC" });
const dayName = (daysAhead) => dayFormat.format(Date.parse(facts.date) + daysAhead * 86400000);

// The sentence with each {name} replaced by that figure of the line.
function fill(sentence, line) {
  const written = (_, name) => {
    const value = line[name] ?? 0;
    if (name === "profit_loss") return `${dailyMoney(value)} ${facts.currency}`;
    return facts.moneyFigures.includes(name) ? `${money(value, 4)} ${facts.currency}` : number(value);
  };
  return sentence.replace(/\{(\w+)\}/g, written).replace(" 1 days", " 1 day").replace(/, in packs of 1$/, "");
}

function element(tag, attributes, ...children) {
  const made = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}
