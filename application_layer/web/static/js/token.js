// The token that this browser signed in with. It is no cookie, so no other site can make the browser send it.

const KEY = "pultra-token";

export const saveToken = (token) => localStorage.setItem(KEY, token);
export const clearToken = () => localStorage.removeItem(KEY);

/** The headers that present a token, by default the kept one. */
export const bearer = (token = localStorage.getItem(KEY)) => (token ? { Authorization: `Bearer ${token}` } : {});
