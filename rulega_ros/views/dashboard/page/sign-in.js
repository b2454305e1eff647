// The token: asking for it, keeping it, and saying whose it is.

import { byId, setText } from "./dom.js";

// Session storage belongs to this host and port alone. A cookie would go to every port of the host.
export const token = () => sessionStorage.getItem("token") ?? "";

export function showSignIn(isNeeded) {
  const isNews = isNeeded && byId("sign-in").hidden;
  byId("sign-in").hidden = !isNeeded;
  setText(byId("sign-in-error"), isNeeded && token() ? "That is not the token." : "");
  if (isNeeded) showUser({ name: "" });
  if (isNews) byId("token").select();
}

export function showUser({ name, role }) {
  byId("user").hidden = !name;
  setText(byId("user-name"), name && `${name} (${role.replace("_", " ")})`);
}

/** `onToken` is called when one has been typed. */
export function wireSignIn(onToken) {
  if (location.hash.startsWith("#token=")) {
    sessionStorage.setItem("token", location.hash.slice("#token=".length));
    history.replaceState(null, "", location.pathname + location.search);
  }
  // Opening the address with its token in this same tab loads nothing by itself.
  onhashchange = () => location.reload();
  byId("sign-in").onsubmit = (event) => {
    event.preventDefault();
    byId("sign-in").hidden = true;
    sessionStorage.setItem("token", encodeURIComponent(byId("token").value.trim()));
    onToken();
  };
  byId("sign-out").onclick = () => {
    sessionStorage.removeItem("token");
    location.reload();
  };
}
