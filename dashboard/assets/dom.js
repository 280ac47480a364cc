// Finds and makes elements. Whatever comes from the server is set as text, never as markup.

/**
 * An element that the page's template must have, so that a mismatch fails here and by name.
 * @template {Element} T
 * @param {unknown} found
 * @param {string} name
 * @param {(new () => T) | undefined} type Any HTML element, if left out.
 */
function required(found, name, type) {
  const expected = type ?? HTMLElement;
  if (!(found instanceof expected)) throw new TypeError(`The page has no ${expected.name} for ${name}.`);
  return /** @type {T} */ (found);
}

/**
 * @template {Element} [T=HTMLElement]
 * @param {string} id
 * @param {new () => T} [type]
 * @returns {NoInfer<T>}
 */
export function byId(id, type) {
  return required(document.getElementById(id), `#${id}`, type);
}

/**
 * @template {Element} [T=HTMLElement]
 * @param {ParentNode} parent
 * @param {string} selector
 * @param {new () => T} [type]
 * @returns {NoInfer<T>}
 */
export function find(parent, selector, type) {
  return required(parent.querySelector(selector), selector, type);
}

/**
 * @param {ParentNode} parent
 * @param {string} selector
 * @returns {NodeListOf<HTMLElement>}
 */
export function findAll(parent, selector) {
  return parent.querySelectorAll(selector);
}

/**
 * A copy of the element in a `<template>`.
 * @template {Element} T
 * @param {string} id
 * @param {new () => T} type
 */
export function copyOf(id, type) {
  const original = byId(id, HTMLTemplateElement).content.firstElementChild;
  return required(original?.cloneNode(true), `#${id}`, type);
}

/**
 * The value of an element's `data-NAME`, or "" if it has none.
 * @param {Element} element
 * @param {string} name
 */
export function dataOf(element, name) {
  return element.getAttribute(`data-${name}`) ?? "";
}

/**
 * The value of the nearest `data-NAME` at or around an event's target, or "" if there is none.
 * @param {Event} event
 * @param {string} name
 */
export function dataAround({ target }, name) {
  if (!(target instanceof Element)) return "";
  const element = target.closest(`[data-${name}]`);
  return element ? dataOf(element, name) : "";
}

/**
 * @param {Element} element
 * @param {string | null | undefined} text
 */
export function setText(element, text) {
  const wanted = text ?? "";
  if (element.textContent !== wanted) element.textContent = wanted;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {...(Node | string)} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function make(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  Object.assign(element, properties);
  element.append(...children);
  return element;
}

/**
 * @param {(Node | string)[]} cells
 * @param {Partial<HTMLTableRowElement>} properties
 */
export function makeRow(cells, properties = {}) {
  return make("tr", properties, ...cells.map((cell) => make("td", {}, cell)));
}

/**
 * Removes all children but the first `count`.
 * @param {Element} parent
 * @param {number} count
 */
export function keepChildren(parent, count) {
  while (parent.children.length > count) parent.lastElementChild?.remove();
}
