// Makes the list and a request's page quicker. Each control also works without it.
(() => {
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  for (const element of all("[data-scripted]")) element.hidden = false;

  // On a phone, the views are one line that scrolls.
  const view = document.querySelector(".tabs [aria-current]");
  if (view) view.parentElement.scrollLeft = view.offsetLeft - 80;

  // Selection
  const picks = all("input[name=pick]"), every = document.querySelector("input[name=all]");
  const count = () => {
    const n = picks.filter(pick => pick.checked).length;
    Object.assign(every, { checked: n === picks.length, indeterminate: n > 0 && n < picks.length });
    document.getElementById("picked").value = n || "";
  };
  if (every) {
    every.addEventListener("change", () => { for (const pick of picks) pick.checked = every.checked; count(); });
    let last;
    picks.forEach((pick, at) => pick.addEventListener("click", ({ shiftKey }) => {
      if (shiftKey && last !== undefined) for (const other of picks.slice(Math.min(at, last), Math.max(at, last))) other.checked = pick.checked;
      if (shiftKey && last !== undefined) picks[last].checked = pick.checked;
      last = at;
      count();
    }));
    addEventListener("pageshow", count);
    count();
  }

  // A filter applies at once if it was chosen with the pointer. Arrow keys change a list at each step.
  let pointing = false;
  addEventListener("pointerdown", () => { pointing = true; });
  addEventListener("keydown", () => { pointing = false; });
  for (const list of all(".filters select")) list.addEventListener("change", () => { if (pointing) list.form.requestSubmit(); });

  addEventListener("click", event => {
    const button = event.target.closest("button");
    // The second half of a double click would land on the next request.
    if (button?.name === "action" && event.detail > 1) event.preventDefault();
    if (button?.dataset.insert) {
      event.preventDefault();
      const box = button.form.elements.comment, before = box.value.slice(0, box.selectionStart);
      const gap = /\S$/.test(before) ? (button.name === "saved" ? "\n\n" : " ") : "";
      box.setRangeText(gap + button.dataset.insert, box.selectionStart, box.selectionEnd, "end");
      box.dispatchEvent(new Event("input"));
      box.focus();
    }
    for (const menu of all(".menu[open]")) if (!menu.contains(event.target) || button?.dataset.insert) menu.open = false;
  });
})();
