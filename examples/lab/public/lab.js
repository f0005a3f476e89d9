document.addEventListener("submit", (event) => {
  const question = event.target.dataset.confirm;
  if (question && !confirm(question)) event.preventDefault();
});

document.addEventListener("change", ({ target }) => target.matches("[data-submit]") && target.form.submit());

document.querySelector(".unfold")?.addEventListener("click", ({ currentTarget }) => {
  currentTarget.ariaExpanded = String(currentTarget.ariaExpanded !== "true");
});

for (const link of document.querySelectorAll("nav div a"))
  if (link.pathname === location.pathname && !link.search) link.ariaCurrent = "page";

/** A part of the page that is about a job under way is read again until the job is over. */
async function follow() {
  const shown = document.getElementById("live");
  if (shown?.dataset.live !== "true") return;
  const text = await fetch(location.href).then((response) => response.text(), String);
  const fresh = new DOMParser().parseFromString(text, "text/html").getElementById("live");
  // Replacing a button under the pointer would swallow the click.
  if (fresh && !fresh.isEqualNode(shown) && !shown.querySelector(":active")) shown.replaceWith(fresh);
  setTimeout(follow, 500);
}
void follow();
