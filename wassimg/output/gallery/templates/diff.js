// Only the slider needs a script, so it is hidden until this has run.
for (const label of document.querySelectorAll(".controls [hidden]")) label.hidden = false;

document.addEventListener("input", ({ target }) => {
  if (target.name === "split") target.form.style.setProperty("--split", `${target.value}%`);
});

// The line also follows a mouse that is dragged over the pictures. A finger scrolls them instead.
function drag(event) {
  const both = event.target.closest(".both"), form = both?.closest("form");
  if (!event.buttons || event.pointerType === "touch" || form?.elements.view?.value !== "slide") return;
  const { left, width } = both.getBoundingClientRect(), { split } = form.elements;
  split.value = (100 * (event.clientX - left)) / width;
  split.dispatchEvent(new Event("input", { bubbles: true }));
}
document.addEventListener("pointerdown", drag);
document.addEventListener("pointermove", drag);
