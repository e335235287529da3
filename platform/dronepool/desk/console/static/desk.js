(() => {
  // The token is in the link's fragment, which no server sees. It is kept where only this port can read it.
  const linked = new URLSearchParams(location.hash.slice(1)).get("token");
  const signIn = document.querySelector("#sign-in");

  document.addEventListener("submit", (event) => {
    const form = event.target;
    if (form.method !== "post") return;
    if (form.ariaBusy) return event.preventDefault();
    form.ariaBusy = "true";
    const field = form.elements.token ?? form.appendChild(document.createElement("input"));
    Object.assign(field, { type: "hidden", name: "token", value: (form === signIn && linked) || (localStorage.token ?? "") });
    if (form === signIn) sessionStorage.offered = field.value;
    if (form.action.endsWith("/sign-out")) localStorage.removeItem("token");
  });
  addEventListener("pageshow", () => document.querySelectorAll("form").forEach((form) => { form.ariaBusy = null; }));
  addEventListener("hashchange", () => location.hash.startsWith("#token=") && location.reload());

  // Only a token that the desk has taken replaces the one that is kept.
  if (sessionStorage.offered && location.pathname === "/") localStorage.token = sessionStorage.offered;
  sessionStorage.removeItem("offered");
  if (linked && signIn) {
    history.replaceState(null, "", location.pathname);
    signIn.requestSubmit();
  }

  document.addEventListener("click", ({ target }) => target.closest("[data-back]") && history.back());
  document.addEventListener("change", ({ target }) => {
    if (!target.dataset.all) return;
    for (const box of target.form.querySelectorAll(`[name="${target.dataset.all}"]:enabled:not([data-alone])`)) {
      box.checked = target.checked && !box.closest("[hidden]");
    }
  });

  // A page follows the ledger by itself until somebody works in it. From then on it only says that there is news.
  const stale = document.querySelector("#stale");
  let [usedAt, isLeaving] = [null, false];
  for (const kind of ["input", "keydown", "pointerdown"]) addEventListener(kind, () => { usedAt = Date.now(); });
  addEventListener("beforeunload", () => { isLeaving = true; });
  addEventListener("pageshow", () => { isLeaving = false; });

  async function watch() {
    const answer = document.hidden ? null : await fetch("/version").catch(() => ({ ok: false }));
    const isNew = answer?.ok && (await answer.text()) !== stale.dataset.version;
    // Reloading would cancel a link that has just been followed.
    if (isNew && !isLeaving && (usedAt === null || ("waiting" in stale.dataset && Date.now() - usedAt > 1500))) {
      return location.reload();
    }
    if (answer && !isLeaving) {
      stale.firstChild.firstChild.textContent = answer.ok ? "There is news. " : "The desk has stopped, or you are signed out. ";
      stale.firstChild.hidden = answer.ok && !isNew;
    }
    setTimeout(watch, "waiting" in stale.dataset ? 1000 : 3000);
  }
  if (stale && !signIn && !location.pathname.startsWith("/sign/")) setTimeout(watch, 500);
})();
