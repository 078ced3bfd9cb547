// The menu of saved views. See dashboard/components/saved_views.py.
(() => {
  let commands = 0;

  function send(action, id = 0) {
    const data = {
      do: action,
      id,
      name: document.getElementById("views-name")?.value ?? "",
      shared: document.getElementById("views-shared")?.checked ?? null,
      address: location.pathname + location.search,
      number: ++commands, // so that the same command can be given twice
    };
    window.dash_clientside.set_props("views-command", { data });
  }

  // The list is fetched when it is opened, so it has what colleagues have just shared.
  document.addEventListener("toggle", ({ target }) => target.matches("#views > [open]") && send("list"), true);

  document.addEventListener("click", ({ target }) => {
    const button = target.closest("[data-view-do]");
    if (!button) return;
    send(button.dataset.viewDo, Number(button.dataset.viewId));
    document.getElementById("views-name").focus();
  });

  document.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.isComposing || event.target.id !== "views-name") return;
    document.querySelector("#views-form .btn-primary").click();
  });
})();
