// Opens the dialog of a bucket's events, and asks the server for them.
document.addEventListener("click", ({ target }) => {
  const dialog = document.getElementById("raw-events");
  if (!dialog || !(target instanceof Element)) return;
  if (target === dialog || target.closest("#raw-events-close")) return dialog.close();
  const point = target.closest("[data-events]")?.dataset.events;
  if (!point) return;
  window.dash_clientside.set_props("raw-events-rows", { children: "Reading the source…" });
  window.dash_clientside.set_props("raw-events-point", { data: { point: JSON.parse(point), at: Date.now() } });
  dialog.showModal();
});
