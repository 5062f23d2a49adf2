// Keyboard shortcuts. An element's data-key names the key that uses it.
(() => {
  const help = document.getElementById("shortcuts");
  if (!help) return;
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  const enabled = help.querySelector("input");
  try {
    enabled.checked = !localStorage.getItem("docket-keys-off");
    enabled.addEventListener("change", () => localStorage.setItem("docket-keys-off", enabled.checked ? "" : "1"));
  } catch { /* without storage, the choice lasts for this page */ }
  document.querySelector("[data-key='?']").addEventListener("click", () => help.showModal());

  const rows = all(".requests > li"), row = () => rows.find(item => item.contains(document.activeElement));
  const move = by => rows[row() ? rows.indexOf(row()) + by : 0]?.querySelector(".subject").focus();
  const onRows = { j: () => move(1), k: () => move(-1), o: () => row()?.querySelector(".subject").click(), x: () => row()?.querySelector("[name=pick]")?.click() };

  const use = element => {
    if (element.matches("textarea, [type=search], [data-careful]")) return element.focus();
    element.click();
    if (element.matches("summary") && element.parentElement.open) element.parentElement.querySelector("button, input")?.focus();
  };
  addEventListener("keydown", event => {
    const { key, target } = event, menu = document.querySelector(".menu[open]");
    const typing = target.matches?.("textarea, select, input:not([type=checkbox], [type=file])");
    // AltGr, which some layouts need for a sign, also counts as Ctrl and Alt.
    const chord = (event.ctrlKey || event.altKey || event.metaKey) && !event.getModifierState("AltGraph");
    if (help.open || event.isComposing || chord) return;
    if (key === "Escape") {
      if (menu) menu.querySelector("summary").focus();
      else if (typing) target.blur();
      return menu?.removeAttribute("open");
    }
    if (typing || !enabled.checked) return;
    if (key === "?") help.showModal();
    else if (rows.length && Object.hasOwn(onRows, key)) onRows[key]();
    else {
      const element = menu && /^[1-9]$/.test(key) ? all("button.item", menu)[key - 1] : all("[data-key]").find(e => e.dataset.key === key && e.offsetParent && !e.disabled);
      if (!element || event.repeat) return;
      use(element);
    }
    event.preventDefault();
  });
})();
