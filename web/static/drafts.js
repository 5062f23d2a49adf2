// Keeps what is typed in a box with data-draft in this browser, until the server says that it was sent.
(() => {
  const page = document.currentScript.dataset, prefix = "docket-draft ", own = `${prefix}${page.reader} `, term = 14 * 864e5;
  let store;
  try { store = localStorage; } catch { return; } // the browser forbids it
  const read = name => { try { return JSON.parse(store.getItem(name)); } catch { return null; } };
  const names = () => Object.keys(store).filter(name => name.startsWith(prefix));

  const [sent, stamp] = page.sent.split("@");
  for (const name of names()) {
    const at = read(name)?.at;
    if ("signedOut" in page || !(at > Date.now() - term) || (name === own + sent && at <= Number(stamp))) store.removeItem(name);
  }

  const boxes = [...document.querySelectorAll("[data-draft]")];
  for (const box of boxes) {
    const name = own + box.dataset.draft, draft = read(name);
    const save = () => {
      if (!box.value.trim() || box.value === box.dataset.saved) return store.removeItem(name);
      try { store.setItem(name, JSON.stringify({ text: box.value, at: Date.now() })); } catch { /* it is full */ }
    };
    if ("kept" in box.dataset) save(); // the server has just shown it again
    else if (draft) {
      box.value = draft.text;
      box.closest("details")?.setAttribute("open", "");
    }
    box.addEventListener("input", save);
  }
  addEventListener("submit", ({ target }) => { if (target.elements.stamp) target.elements.stamp.value = Date.now(); });

  // A draft whose box is gone, as after a lock, can still be copied.
  const orphans = document.getElementById("orphan");
  for (const name of orphans ? names() : []) {
    if (!name.startsWith(own + orphans.dataset.of) || boxes.some(box => own + box.dataset.draft === name)) continue;
    const card = orphans.content.firstElementChild.cloneNode(true);
    card.querySelector("textarea").value = read(name).text;
    card.querySelector("button").addEventListener("click", () => { store.removeItem(name); card.remove(); });
    orphans.before(card);
  }
})();
