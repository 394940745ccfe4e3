// What the parts of the page share. Text from the server only ever goes into textContent.

export const find = (selector, within = document) => within.querySelector(selector);
export const copyOf = (template) => find(template).content.firstElementChild.cloneNode(true);
export const inWords = (name) => name.replace("_", " ").toUpperCase();
export const linkTo = (id) => `#${encodeURIComponent(id)}`;
export const labelOf = ({ id, bed, name }) => [...new Set([bed ?? id, name ?? id])].join(" · ");

export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

export function timeOfDay(seconds) {
  const date = new Date(seconds * 1000);
  const isToday = date.toDateString() === new Date().toDateString();
  return isToday ? date.toLocaleTimeString() : date.toLocaleString();
}

/** Keep one child of `parent` for each item, in order. A child that stays keeps its focus. */
export function keepList(parent, items, key, make, update) {
  const old = new Map([...parent.children].map((child) => [child.dataset.key, child]));
  const keys = new Set(items.map(key));
  old.forEach((child, name) => keys.has(name) || child.remove());
  let place = parent.firstElementChild;
  for (const item of items) {
    const child = old.get(key(item)) ?? make(item);
    child.dataset.key = key(item);
    update(child, item);
    if (child === place) place = place.nextElementSibling;
    else parent.insertBefore(child, place);
  }
}
