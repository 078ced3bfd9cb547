// Which incidents are selected, and the assignee menus. See dashboard/pages/overview/bulk.py.
(() => {
  const setProps = (id, props) => window.dash_clientside.set_props(id, props);
  const all = (selector, within = document) => [...within.querySelectorAll(selector)];
  const boxes = (within) => all(".tick[data-ids]", within);
  const idsOf = (box) => box.dataset.ids.split(" ");
  const current = () => document.querySelector(".incident-row[aria-current]")?.closest(".incident-item");
  const chosen = new Set();
  let drawn = []; // the ids in the list
  let anchor = null; // the box that a click with Shift reaches from
  let asked = 0; // numbers the questions to the server, so that a late answer is dropped

  const covered = (box) => (box.dataset.ids ? idsOf(box) : boxes(box.closest(".incident-section") ?? document).flatMap(idsOf));

  function show() {
    for (const box of all(".tick")) {
      const ids = covered(box);
      const ticked = ids.filter((id) => chosen.has(id)).length;
      box.ariaChecked = !ticked ? "false" : ticked === ids.length ? "true" : "mixed";
    }
    if (!document.getElementById("bulk")) return;
    setProps("bulk-chosen", { data: [...chosen] });
    setProps("bulk-count", { children: chosen.size ? `${chosen.size.toLocaleString("en")} selected` : "" });
    setProps("bulk", { hidden: !chosen.size });
  }

  function choose(ids, isOn) {
    ids.forEach((id) => (isOn ? chosen.add(id) : chosen.delete(id)));
    show();
  }

  function selectNone() {
    asked++;
    anchor = null;
    choose([...chosen], false);
  }

  function toggle(box, isRange) {
    const isOn = box.ariaChecked !== "true";
    const { section } = box.dataset;
    if (section === "" && !isOn) return selectNone();
    if (section !== undefined) setProps("bulk-wanted", { data: { section, isOn, asked: ++asked } });
    const listed = all(".tick:has(+ .incident-row)"); // not the headings, which reach further
    const ends = [listed.indexOf(anchor), listed.indexOf(box)].sort((a, b) => a - b);
    choose(isRange && ends[0] >= 0 ? listed.slice(ends[0], ends[1] + 1).flatMap(idsOf) : covered(box), isOn);
    anchor = box;
  }

  function assign(within, name) {
    setProps(within.closest("[data-assigns]").dataset.assigns, { data: { name, at: Date.now() } });
  }

  document.addEventListener("click", ({ target, shiftKey }) => {
    const [box, person] = [target.closest(".tick"), target.closest("[data-assignee]")];
    if (box) toggle(box, shiftKey);
    if (person) assign(person, person.dataset.assignee);
    if (target.closest("#bulk-clear")) selectNone();
  });

  document.addEventListener("keydown", (event) => {
    const { target, key } = event;
    if (key === "Enter" && target.matches(".assign input") && target.value.trim()) {
      assign(target, target.value.trim());
      target.closest("details").open = false;
      target.blur();
    }
    if (event.ctrlKey || event.metaKey || event.altKey || document.querySelector("dialog[open]")) return;
    if (target.closest("input:not([type=checkbox], [type=radio]), textarea, select, .dash-dropdown-wrapper")) return;
    const item = current();
    if (/^x$/i.test(key)) item?.querySelector(".tick")?.dispatchEvent(new MouseEvent("click", { bubbles: true, shiftKey: event.shiftKey }));
    if (/^o$/i.test(key)) (item?.closest(".incident-repeats") ?? item)?.querySelector(".incident-fold")?.click();
  });

  window.dash_clientside = window.dash_clientside || {};
  window.dash_clientside.bulk = {
    // Another list is shown. Says which actions are hidden in it.
    startOver({ query }) {
      selectNone();
      const state = new URLSearchParams(query).get("state") ?? "open";
      const isIdle = (action) => action === (state === "minor" ? "open" : state) || (action === "restore") !== (state === "dismissed");
      return window.dash_clientside.callback_context.outputs_list.map(({ id }) => isIdle(id.replace("bulk-", "")));
    },

    // What has left the list, perhaps by a colleague's hand, is no longer selected.
    redrawn() {
      requestAnimationFrame(() => {
        const listed = new Set(boxes().flatMap(idsOf));
        const gone = drawn.filter((id) => !listed.has(id));
        drawn = [...listed];
        choose(gone, false);
      });
    },

    take(found) {
      if (!found) return;
      if (found.done) selectNone();
      else if (found.asked === asked) choose(found.ids, found.isOn);
    },
  };
})();
