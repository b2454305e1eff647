// The page's link to the dashboard node: a WebSocket for news, and POST for the buttons.

const RETRY_MS = 1000;
const SILENCE_MS = 4000; // The node sends the time four times a second.
const WRONG_TOKEN = 4401;

// Session storage belongs to this host and port alone. A cookie would go to every port of the host.
export const rememberToken = (token) => sessionStorage.setItem("token", encodeURIComponent(token));
const token = () => sessionStorage.getItem("token") ?? "";

export function takeTokenFromAddress() {
  if (!location.hash.startsWith("#token=")) return;
  sessionStorage.setItem("token", location.hash.slice("#token=".length));
  history.replaceState(null, "", location.pathname + location.search);
}

/** Stay connected, until the token is refused. */
export function connect(listener) {
  takeTokenFromAddress();
  const address = new URL("api/events", location.href);
  address.protocol = address.protocol.replace("http", "ws");
  const socket = new WebSocket(address);
  let watchdog;

  function drop(code) {
    clearTimeout(watchdog);
    socket.onclose = socket.onmessage = null;
    socket.close();
    if (code === WRONG_TOKEN) return listener.onLocked(token() !== "");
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

/** The response of a route under /v1. Throws an error with the reason, and any `status`. */
export async function read(path, query, type = "application/json") {
  const headers = { Authorization: `Bearer ${token()}`, Accept: type };
  const response = await fetch(`v1/${path}?${new URLSearchParams(query)}`, { headers }).catch(() => {
    throw new Error("The dashboard node does not answer.");
  });
  if (response.ok) return response;
  throw Object.assign(new Error((await response.json()).message), { status: response.status });
}
