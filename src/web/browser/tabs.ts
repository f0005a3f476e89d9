/** Turns a row of sections into tabs that work by keyboard too. */
export function setUpTabs(container: Element, number: number): void {
  const panels = [...container.querySelectorAll<HTMLElement>(":scope > .mortise-panel")];
  const list = Object.assign(document.createElement("div"), { role: "tablist" });
  const tabs = panels.map((panel, index) => {
    const heading = panel.querySelector("h3");
    const tab = Object.assign(document.createElement("button"), {
      type: "button",
      role: "tab",
      id: `mortise-tab-${number}-${index}`,
      textContent: heading?.textContent,
      title: panel.title,
    });
    heading?.remove();
    panel.removeAttribute("title");
    panel.role = "tabpanel";
    panel.setAttribute("aria-labelledby", tab.id);
    tab.addEventListener("click", () => select(index));
    // A browser cannot point at a bad field that is hidden.
    panel.addEventListener(
      "invalid",
      ({ target }) => container.querySelector(":is(input, select, textarea):invalid") === target && select(index),
      true,
    );
    return tab;
  });

  function select(chosen: number): void {
    tabs.forEach((tab, index) => {
      tab.ariaSelected = String(index === chosen);
      tab.tabIndex = index === chosen ? 0 : -1;
      (panels[index] as HTMLElement).hidden = index !== chosen;
    });
  }

  list.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    if (!step) return;
    const next = (tabs.indexOf(event.target as (typeof tabs)[number]) + step + tabs.length) % tabs.length;
    select(next);
    tabs[next]?.focus();
  });
  list.append(...tabs);
  container.prepend(list);
  select(0);
}
