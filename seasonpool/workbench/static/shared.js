// What the pages' scripts share. Text enters a page only as text nodes, never as markup.

/**
 * Return the first element that matches, which the page must have.
 * @template {string} Selector
 * @param {Selector} selector
 * @param {ParentNode} within
 */
export function $(selector, within = document) {
  const element = within.querySelector(selector);
  if (!element) throw new Error(`The page has no ${selector}.`);
  return /** @type {ElementFor<Selector>} */ (element);
}

/**
 * Return the element on which an event happened.
 * @param {Event} event
 */
export const targetOf = (event) => /** @type {HTMLElement} */ (event.target);

/**
 * Return the JSON that the server wrote into the element with this id.
 * @param {string} id
 */
export const embedded = (id) => JSON.parse($(`#${id}`).textContent);

/**
 * Create an element. Children that are strings become text nodes.
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<HTMLElementTagNameMap[Tag]>} properties
 * @param {(Node | string)[]} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

/** An error whose message is written for the planner. `status` is the HTTP status, if the server refused. */
export class Refusal extends Error {
  /**
   * @param {string} message
   * @param {number} [status]
   * @param {number} [row] The place of the edit at fault, from 1.
   */
  constructor(message, status, row) {
    super(message);
    this.status = status;
    this.row = row;
  }
}

/**
 * Return the server's response, or throw its reason for refusing.
 * @param {string} url
 * @param {object} [body] Makes the request a POST. Anything but a FormData is sent as JSON.
 */
export async function request(url, body) {
  const json = { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
  const options = body && { method: "POST", ...(body instanceof FormData ? { body } : json) };
  const response = await fetch(url, options).catch(() => {
    throw new Refusal("The workbench does not answer. Start it again with `seasonpool workbench`, then try again.");
  });
  if (response.ok) return response;
  const { detail, row } = await response.json().catch(() => ({}));
  throw new Refusal(detail ?? "Something went wrong. The workbench's terminal says what.", response.status, row);
}

/**
 * Call a route of the API, and return its answer.
 * @template {keyof Api.Answers} Route
 * @param {Route} route
 * @param {{query?: string, body?: object}} sent The query is given without its question mark.
 * @returns {Promise<Api.Answers[Route]>}
 */
export async function api(route, { query, body } = {}) {
  const response = await request(`/api/v1/${route}${query ? `?${query}` : ""}`, body);
  return response.json();
}

/**
 * Return a function that calls `ask` and passes the answer to `show`, unless it has been called again meanwhile.
 * @template Answer
 * @param {(...values: string[]) => Promise<Answer>} ask
 * @param {(answer: Answer) => void} show
 */
export function latest(ask, show) {
  let asked = 0;
  return async (...values) => {
    const own = ++asked;
    const answer = await ask(...values);
    if (own === asked) show(answer);
  };
}

/**
 * Show a message, or hide the last one if `message` is null.
 * @param {string | null} message
 * @param {"fault" | "warning" | "done"} tone
 */
export function say(message, tone = "fault", element = $("#message")) {
  Object.assign(element, { hidden: !message, textContent: message ?? "", className: `callout ${tone}` });
}

/**
 * Show what was thrown as a fault.
 * @param {unknown} fault
 */
export function sayFault(fault, element = $("#message")) {
  say(fault instanceof Error ? fault.message : String(fault), "fault", element);
}

/**
 * Reload the page. site.js then shows the message.
 * @param {string} message
 * @param {"warning" | "done"} tone
 */
export function reloadAndSay(message, tone = "done") {
  sessionStorage.setItem("message", JSON.stringify([message, tone]));
  location.reload();
}

/**
 * Return whether the server refused a change because a newer release had been published.
 * @param {unknown} fault
 */
export const isStale = (fault) => fault instanceof Refusal && fault.status === 409;
