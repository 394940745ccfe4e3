// Requests to the gateway.

/** It throws an Error with words for the user. */
export async function request(path, method = "GET", body = undefined) {
  const response = await fetch(path, { method, body: JSON.stringify(body) }).catch(() => {
    throw new Error("The gateway does not answer.");
  });
  if (!response.ok) throw new Error(await response.text());
  return response.status === 204 ? null : response.json();
}

/** For what the page can do without: null on any failure. */
export const ask = (...terms) => request(...terms).catch(() => null);

/** The admission keeps a request from reaching the next patient with that id. */
export const routeOf = ({ id, admission }, leaf = "") =>
  `api/patients/${encodeURIComponent(id)}${leaf}?admission=${admission}`;
