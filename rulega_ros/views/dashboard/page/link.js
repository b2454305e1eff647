// The page's link to the dashboard node: a WebSocket for news, and POST for the buttons.

import { token } from "./sign-in.js";

const RETRY_MS = 1000;
const SILENCE_MS = 4000; // The node sends the time four times a second.
const WRONG_TOKEN = 4401;

/** Stay connected, until the token is refused. */
export function connect(listener) {
  const address = new URL("api/events", location.href);
  address.protocol = address.protocol.replace("http", "ws");
  const socket = new WebSocket(address);
  let watchdog;

  function drop(code) {
    clearTimeout(watchdog);
    socket.onclose = socket.onmessage = null;
    socket.close();
    if (code === WRONG_TOKEN) return listener.onLocked();
    listener.onLost();
    setTimeout(connect, RETRY_MS, listener);
  }
  // A pulled cable closes nothing, so silence has to count as a loss too.
  function expectNews() {
    clearTimeout(watchdog);
    watchdog = setTimeout(drop, SILENCE_MS);
  }

  expectNews();
  socket.onopen = () => socket.send(token());
  socket.onclose = (event) => drop(event.code);
  socket.onmessage = (event) => {
    listener.onNews(JSON.parse(event.data));
    expectNews();
  };
}

/** Ask the cell to do something. Always gives {success, message}. */
export async function ask(action, query = {}, body = null) {
  try {
    const response = await fetch(`api/${action}?${new URLSearchParams(query)}`, {
      method: "POST",
      headers: { Authorization: `Bearer ${token()}` },
      body,
    });
    return await response.json();
  } catch {
    return { success: false, message: "The dashboard did not answer, so this may or may not have happened." };
  }
}

/** The response of a route, if it is a yes. Else it throws an error with the reason, and any `status`. */
export async function request(path, { type = "application/json", ...options } = {}) {
  const headers = { Authorization: `Bearer ${token()}`, Accept: type };
  const silence = "The dashboard node does not answer.";
  const response = await fetch(path, { ...options, headers }).catch(() => {
    throw new Error(silence);
  });
  if (response.ok) return response;
  // What is not JSON comes from a proxy in between.
  const { message } = await response.json().catch(() => ({ message: silence }));
  throw Object.assign(new Error(message), { status: response.status });
}

export const read = async (path, query = {}) => (await request(`${path}?${new URLSearchParams(query)}`)).json();
