'use strict';
// Helpers for the rest of the script. Text reaches the page only as text nodes
// and attribute values, so a label is never read as markup.

const byId = id => document.getElementById(id);

// build sets attributes, or listeners for names such as "onclick", and appends
// the children. It skips those that are null, undefined, false or empty.
function build(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith('on')) node.addEventListener(name.slice(2), value);
    else if (value != null) node.setAttribute(name, value);
  }
  for (const child of children.flat(Infinity)) if (child || child === 0) node.append(child);
  return node;
}
const html = (tag, attributes = {}, ...children) => build(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  build(document.createElementNS('http://www.w3.org/2000/svg', tag), attributes, children);

function fill(node, ...children) {
  node.replaceChildren();
  return build(node, {}, children);
}

const number = n => n.toLocaleString('en-US');
const count = (n, noun) => `${number(n)} ${noun}${n === 1 ? '' : 's'}`;
const ms = v => v.toFixed(Math.abs(v) < 9.995 ? 2 : Math.abs(v) < 99.95 ? 1 : 0);
const percent = share => `${(100 * share).toFixed(1)}%`;
const greatest = (values, least = 0) => values.reduce((a, b) => Math.max(a, b), least);
const chip = (kind, text) => html('span', {class: `chip ${kind}`}, text);

// tallies gives "2 dropped, 1 looped" for {dropped: 2, looped: 1}, without the zeros.
const tallies = counts => Object.entries(counts).filter(([, n]) => n).map(([what, n]) => `${number(n)} ${what}`).join(', ');
const harmedBystanders = s => s.bystanders?.harmed ?? 0;
const allDropped = s => s.dropped + (s.bystanders?.dropped ?? 0);
const allLooped = s => s.looped + (s.bystanders?.looped ?? 0);
// unrecovered counts the reachable flows that stayed out, bystanders included.
const unrecovered = s => allDropped(s) + allLooped(s);
// longestOutage is undefined if no timed flow recovered.
const longestOutage = s => s.bystanders?.outage_ms ? Math.max(s.bystanders.outage_ms.max, s.outage_ms?.max ?? 0) : s.outage_ms?.max;
// alarming says whether a trial counts against the verdict.
const alarming = failure => failure.summary.violated > 0 || Boolean(failure.regressed);

// routerLabels has the labels that say more than their routers' names.
const routerLabels = new Map();
const routerText = name => routerLabels.get(name) ?? name;
// captioned gives a failure's name, over the labels and ports of what failed.
const captioned = ({name, caption}) => [name, caption && html('small', {}, caption)];

// flowName tells the flows of one pair apart by their address family.
function flowName({src, dst, dst_address}) {
  const ends = `${routerText(src)} → ${routerText(dst)}`;
  if (!dst_address || dst_address === dst) return ends;
  if (dst.includes('/')) return `${routerText(src)} → ${dst_address}`;
  return `${ends} (${dst_address.includes(':') ? 'IPv6' : 'IPv4'})`;
}
const unreachable = s => s.unreachable > 0 && `${number(s.unreachable)} unreachable${s.unreachable_looped ? ` (${number(s.unreachable_looped)} looped)` : ''}`;

// worstOutcome is the class that colours a summary.
function worstOutcome(s) {
  if (allLooped(s)) return 'looped';
  if (allDropped(s)) return 'dropped';
  if (s.unreachable_looped) return 'looped';
  return s.affected ? 'recovered' : 'idle';
}

// ticks returns at most about n round values from low to high.
function ticks(low, high, n) {
  const rough = (high - low) / n, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find(m => m * power >= rough);
  const values = [];
  for (let i = Math.ceil(low / step); i * step <= high; i++) values.push(Number((i * step).toPrecision(10)));
  return values;
}

// arrowKeys makes the buttons in the container, so many to a row, one stop for
// Tab. The arrow keys then move among them and press them.
function arrowKeys(container, columns) {
  container.addEventListener('keydown', event => {
    const buttons = [...container.querySelectorAll('button')], at = buttons.indexOf(event.target);
    const column = at % columns, lastRow = buttons.length - columns + column;
    const to = {
      ArrowUp: at - columns, ArrowDown: at + columns,
      ArrowLeft: column > 0 ? at - 1 : at, ArrowRight: column < columns - 1 ? at + 1 : at,
      PageUp: Math.max(at - 10 * columns, column), PageDown: Math.min(at + 10 * columns, lastRow),
      Home: column, End: lastRow,
    }[event.key];
    if (at < 0 || to === undefined || event.altKey) return;
    event.preventDefault();
    buttons[to]?.focus();
    buttons[to]?.click();
  });
  return container;
}

// markCurrent marks the chosen button, which may be absent, and makes it the stop for Tab.
function markCurrent(container, chosen) {
  for (const button of container.querySelectorAll('[tabindex="0"]')) {
    button.tabIndex = -1;
    button.removeAttribute('aria-current');
  }
  chosen?.setAttribute('aria-current', true);
  (chosen ?? container.querySelector('button'))?.setAttribute('tabindex', 0);
}

// reveal scrolls the box, and never the page, until the node shows.
function reveal(box, node) {
  if (!node) return;
  const outer = box.getBoundingClientRect(), inner = node.getBoundingClientRect();
  if (inner.top < outer.top || inner.bottom > outer.bottom) box.scrollTop += inner.top - outer.top - outer.height / 2;
}

// toggles returns a button for each of the {value: text} options.
const toggles = (name, options, current, choose) => Object.entries(options).map(([value, text]) =>
  html('button', {id: `${name}-${value}`, 'aria-pressed': value === current, onclick: () => choose(value)}, text));
