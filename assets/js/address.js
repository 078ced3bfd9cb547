// Keeps the URL, the bound controls and the `address()` stores in step. See dashboard/address.py.
(() => {
  const setProps = (id, props) => window.dash_clientside.set_props(id, props);
  const context = () => window.dash_clientside.callback_context;
  const query = () => new URLSearchParams(location.search);
  const same = (a, b) => JSON.stringify(a) === JSON.stringify(b);
  let shown = null; // the page on screen, as the server described it
  let moves = 0;

  const moved = () => setProps("shell-moves", { data: ++moves });

  // A link from another page to a frame in the Explorer keeps the filters, and zooms on its point.
  function completed(href) {
    const url = new URL(href, location.href);
    const asked = url.searchParams;
    if (!shown || url.pathname === location.pathname || !asked.has("open")) return href;
    if (!shown.filterKeys.some((key) => asked.has(key))) {
      for (const [key, text] of query()) if (shown.filterKeys.includes(key)) asked.append(key, text);
    }
    if (asked.has("point") && !asked.has("zoom")) asked.set("zoom", "near");
    return url.href;
  }

  function go(href, replace = false) {
    if (new URL(href, location.href).href === location.href) return;
    history[replace ? "replaceState" : "pushState"](null, "", completed(href));
    moved();
  }

  function encode(value) {
    const values = [value].flat().filter((each) => ![null, undefined, "", false].includes(each));
    return values.map((each) => (each === true ? "1" : String(each)));
  }

  function decode({ param, default: written }) {
    const fallback = JSON.parse(written);
    const texts = query().getAll(param).filter(Boolean);
    if (!texts.length) return fallback;
    if (Array.isArray(fallback)) return texts;
    const text = texts.at(-1);
    if (typeof fallback === "boolean") return !["0", "false"].includes(text.toLowerCase());
    return typeof fallback === "number" && Number.isFinite(+text) ? +text : text;
  }

  function change(changes, replace = false) {
    const next = query();
    if ("from" in changes || "to" in changes) next.delete("last"); // fixed ends stop the rolling
    for (const [param, filters] of Object.entries(shown.staleAfter)) {
      if (filters.some((key) => key in changes)) next.delete(param);
    }
    for (const [key, value] of Object.entries(changes)) {
      next.delete(key);
      encode(value).forEach((text) => next.append(key, text));
    }
    go(location.pathname + (next.size ? `?${next}` : ""), replace);
  }

  function only(params, wanted) {
    const kept = new URLSearchParams([...params].filter(([key, text]) => text && wanted(key)));
    kept.sort();
    return kept.toString();
  }

  function updateStore({ id, value }, version) {
    const keys = id.address.split(" ");
    const wanted = (key) =>
      keys.includes(key) ||
      keys.includes("@all") ||
      (keys.includes("@filters") && shown.filterKeys.includes(key));
    const data = { query: only(query(), wanted), version: keys.includes("@results") ? version : null };
    const held = only(new URLSearchParams(value.query), wanted);
    if (held !== data.query || value.version !== data.version) setProps(id, { data });
  }

  function updateControl({ id, value }) {
    const wanted = decode(id);
    if (same(encode(wanted), encode(value))) return;
    // A pick-list drops any value that is not among its options.
    const { type, props } = window.dash_component_api.getLayout(id);
    const known = type === "Dropdown" && props.options.map((option) => option.value ?? option);
    const missing = known ? encode(wanted).filter((text) => !known.includes(text)) : [];
    setProps(id, { value: wanted, ...(missing.length && { options: [...missing, ...props.options] }) });
  }

  function updateNavigation() {
    const filters = only(query(), (key) => shown.filterKeys.includes(key));
    for (const link of document.querySelectorAll("#shell-navigation a")) {
      link.search = filters;
      link.ariaCurrent = link.pathname === shown.path ? "page" : null;
    }
    document.title = shown.title;
  }

  // From Plotly's relayout data: the new x range, null for a reset, undefined for anything else.
  function draggedRange(layout) {
    const find = (pattern) => Object.entries(layout ?? {}).find(([key]) => pattern.test(key))?.[1];
    const ends = [find(/^xaxis\d*\.range\[0]$/), find(/^xaxis\d*\.range\[1]$/)];
    if (ends.every(Boolean)) return ends;
    return find(/^xaxis\d*\.autorange$/) ? null : undefined;
  }

  window.addEventListener("popstate", moved);

  document.addEventListener("click", (event) => {
    const button = event.target.closest("[data-address]");
    if (button) return change(JSON.parse(button.dataset.address));
    const link = event.target.closest("a[href]:not([download], [target], [href^='#'])");
    if (!link || link.origin !== location.origin) return;
    if (event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
    event.preventDefault();
    go(link.href);
  });

  window.dash_clientside = window.dash_clientside || {};
  window.dash_clientside.address = {
    go,
    change,
    draggedRange,

    // The URL, the page or the results changed.
    follow(_moves, page, version, _stores, _controls, requested) {
      shown = page;
      if (requested?.path !== location.pathname) {
        return setProps("shell-request", { data: { path: location.pathname, query: location.search } });
      }
      if (page?.requested !== location.pathname) return;
      const [stores, controls] = context().states_list;
      if (context().triggered_id === "shell-moves") setProps("shell-error", { children: null });
      stores.forEach((store) => updateStore(store, version));
      controls.forEach(updateControl);
      updateNavigation();
    },

    // A bound control changed.
    write() {
      if (shown?.requested !== location.pathname) return;
      const touched = context().triggered.map(({ prop_id }) => prop_id);
      for (const { id, value } of context().inputs_list[0]) {
        if (!touched.includes(`${window.dash_component_api.stringifyId(id)}.value`)) continue;
        if (same(encode(value), encode(decode(id)))) continue;
        const isDefault = same(encode(value), encode(JSON.parse(id.default)));
        change({ [id.param]: isDefault ? null : value === false ? "0" : value });
      }
    },

    // A dimension's pick-list changed. It answers for its own terms of `where`, and no others.
    writeScope() {
      if (shown?.requested !== location.pathname) return;
      const held = query().getAll("where");
      let where = held;
      for (const { id, value } of context().inputs_list[0]) {
        const prop = `${window.dash_component_api.stringifyId(id)}.value`;
        if (!value || !context().triggered.some(({ prop_id }) => prop_id === prop)) continue;
        const isOwn = (term) => term.toLowerCase().startsWith(`${id.dimension.toLowerCase()}=`);
        if (!same(where.filter(isOwn), value)) where = [...where.filter((term) => !isOwn(term)), ...value];
      }
      if (where !== held) change({ where });
    },

    // A drag over a chart whose x axis is time sets the time filter.
    filterTime(layout) {
      const range = draggedRange(layout);
      if (range === undefined) return;
      const days = range && (new Date(range[1].slice(0, 10)) - new Date(range[0].slice(0, 10))) / 864e5;
      const [from, to] = (range ?? []).map((end) => end.slice(0, days > 4 ? 10 : 19));
      change({ from, to });
    },

    // A callback on the server asked for a move.
    move({ href, changes, replace }) {
      href ? go(href) : change(changes, replace);
    },
  };
})();
