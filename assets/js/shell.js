// Keys, menus, the help dialog, the theme switch and the notice of a lost connection.
(() => {
  const TYPING = "input:not([type=checkbox], [type=radio]), textarea, select, .dash-dropdown-wrapper";

  function closeMenus(except) {
    for (const menu of document.querySelectorAll("details.menu[open]")) {
      if (menu !== except) menu.open = false;
    }
  }

  function switchTheme() {
    const root = document.documentElement;
    root.dataset.bsTheme = root.dataset.bsTheme === "dark" ? "light" : "dark";
    localStorage.setItem("tapewatch-theme", root.dataset.bsTheme);
  }

  document.addEventListener("click", ({ target }) => {
    if (!target.isConnected) return;
    closeMenus(target.closest(".menu-item") ? null : target.closest("details.menu"));
    const help = document.getElementById("shell-help");
    if (target.closest("#shell-theme")) switchTheme();
    if (target.closest("#shell-help-open")) help.open ? help.close() : help.showModal();
    if (target === help || target.closest("#shell-help-close")) help.close();
  });

  // A key acts on the element that declares it in aria-keyshortcuts.
  document.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || !event.key) return;
    if (event.key === "Escape") {
      const menu = document.querySelector("details.menu[open]");
      menu?.querySelector("summary").focus();
      if (menu || document.querySelector("dialog[open]")) return closeMenus();
      if (event.target.matches("input, textarea")) return event.target.blur();
    }
    if (event.target.closest(TYPING)) return;
    if (event.target.type === "radio" && event.key.startsWith("Arrow")) return;
    const scope = event.key === "?" ? document : (document.querySelector("dialog[open]") ?? document);
    const owners = scope.querySelectorAll(`[aria-keyshortcuts="${CSS.escape(event.key)}" i]`);
    const owner = [...owners].find((element) => element.checkVisibility() && !element.disabled);
    if (!owner) return;
    event.preventDefault();
    const input = owner.querySelector("input");
    input ? input.focus() : owner.click();
  });

  // Dash only logs a request that got no answer, so a label could be lost unnoticed.
  const send = window.fetch;
  window.fetch = async (...request) => {
    const notice = document.getElementById("shell-offline");
    const answer = await send(...request).catch((error) => {
      if (notice) notice.hidden = false;
      throw error;
    });
    if (notice?.hidden === false) {
      notice.hidden = true;
      window.dash_clientside.set_props("shell-version", { data: null }); // redraws what was missed
    }
    return answer;
  };

  // Dash's pick-list takes focus through an input that screen readers are told to ignore.
  // The style sheet hides that input, and here the button takes its place in the tab order.
  new MutationObserver(() => {
    for (const list of document.querySelectorAll("button.dash-dropdown[tabindex='-1']")) list.tabIndex = 0;
  }).observe(document.documentElement, { childList: true, subtree: true });
})();
