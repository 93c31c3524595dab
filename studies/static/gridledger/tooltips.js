// Shows the data-tip of whatever is under the pointer. It is set as text, never as markup.
const tip = document.createElement("div");
tip.className = "tooltip";
tip.hidden = true;
document.body.append(tip);

document.addEventListener("pointermove", (event) => {
  const source = event.target.closest?.("[data-tip]");
  tip.hidden = !source;
  if (!source) return;
  tip.textContent = source.dataset.tip;
  const fitsRight = event.clientX + tip.offsetWidth + 24 < window.innerWidth;
  tip.style.left = `${fitsRight ? event.clientX + 14 : event.clientX - tip.offsetWidth - 14}px`;
  tip.style.top = `${event.clientY + 14}px`;
});
