// Builds elements. Strings only ever become text nodes, so nothing in an event can become markup.

export const $ = (id) => document.getElementById(id);

function fill(element, properties, children) {
  for (const [name, value] of Object.entries(properties)) {
    if (name.startsWith("on")) element[name] = value;
    else if (name === "style") Object.assign(element.style, value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  element.append(...present(children));
  return element;
}

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

export const h = (tag, properties = {}, ...children) => fill(document.createElement(tag), properties, children);

export const svg = (tag, properties = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), properties, children);

/** Give `parent` these children. Those that look as they did are kept, so an update never eats a click or a selection. */
export function show(parent, ...children) {
  const fresh = present(children).map((child) => (child instanceof Node ? child : new Text(child)));
  fresh.forEach((child, index) => {
    const old = parent.childNodes[index];
    if (!old) parent.append(child);
    else if (old.isEqualNode(child)) return;
    else if (!child.onclick && child.hasChildNodes() && old.cloneNode().isEqualNode(child.cloneNode())) {
      show(old, ...child.childNodes);
    } else {
      const hadFocus = old === document.activeElement;
      old.replaceWith(child);
      if (hadFocus) child.focus?.({ preventScroll: true });
    }
  });
  while (parent.childNodes.length > fresh.length) parent.lastChild.remove();
}

export const number = (value) => String(value).replace(/^-?\d+/, (whole) => whole.replace(/\B(?=(\d{3})+$)/g, ","));
export const signed = (value) => (value > 0 ? "+" : value < 0 ? "−" : "±") + number(Math.abs(value));
export const plural = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;
export const words = (name) => name.replaceAll("_", " ");
export const joined = (list) => list.flatMap((item, index) => (index ? [", ", item] : [item]));
export const rem = () => parseFloat(getComputedStyle(document.documentElement).fontSize);
export const table = (headings, rows) =>
  h("table", {}, h("tr", {}, headings.map((text) => h("th", {}, text))),
    rows.map((cells) => h("tr", {}, cells.map((cell) => h("td", {}, cell)))));
