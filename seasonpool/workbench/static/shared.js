// What the pages' scripts share. Text enters a page only as text nodes, never as markup.

export const $ = (selector) => document.querySelector(selector);
export const embedded = (id) => JSON.parse(document.getElementById(id).textContent);

export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
}

export class Refusal extends Error {
  constructor(message, status) {
    super(message);
    this.status = status;
  }
}

// Return the server's response, or throw its reason. A body is a form, or else is sent as JSON.
export async function request(url, body) {
  const json = { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
  const options = body && { method: "POST", ...(body instanceof FormData ? { body } : json) };
  const response = await fetch(url, options).catch(() => {
    throw new Refusal("The workbench does not answer. Start it again with `seasonpool workbench`, then try again.");
  });
  if (response.ok) return response;
  const { detail } = await response.json().catch(() => ({}));
  throw new Refusal(detail ?? "Something went wrong. The workbench's terminal says what.", response.status);
}

export const api = async (route, body) => (await request(`/api/v1/${route}`, body)).json();

// Wrap a function that asks the server, so that an answer is dropped once a later question has been put.
export function latest(ask, show) {
  let asked = 0;
  return async (...values) => {
    const own = ++asked;
    const answer = await ask(...values);
    if (own === asked) show(answer);
  };
}

export function say(message, tone = "fault", element = $("#message")) {
  Object.assign(element, { hidden: !message, textContent: message ?? "", className: `callout ${tone}` });
}

export function reloadAndSay(message, tone = "done") {
  sessionStorage.setItem("message", JSON.stringify([message, tone]));
  location.reload();
}

export const STALE = 409;
