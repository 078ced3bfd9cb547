// The label buttons: beside a point (dashboard/components/labelling.py), and in a table's rows.
(() => {
  const element = (...parts) => window.React.createElement(...parts);
  const VERDICTS = { anomaly: "flag", normal: "check2" };

  window.dash_clientside = window.dash_clientside || {};
  window.dash_clientside.labelling = {
    describe(target) {
      const idle = !target?.points.length;
      const pressed = Object.keys(VERDICTS).map((verdict) => String(target?.label === verdict));
      return [!target?.label, target?.status ?? "", idle, idle, ...pressed];
    },
  };

  document.addEventListener("click", ({ target }) => {
    if (target.closest("#lesson-close")) window.dash_clientside.set_props("lesson", { children: null });
  });

  // With the cursor in a row, a key presses that row's button.
  document.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey || !/^[an]$/i.test(event.key)) return;
    event.target.closest(".ag-row")?.querySelector(`[data-key="${event.key}" i]`)?.click();
  });

  window.dashAgGridComponentFunctions = {
    ...window.dashAgGridComponentFunctions,

    // A second click on the pressed button removes the label.
    Verdicts({ value, data, setData }) {
      if (!data) return null;
      return Object.entries(VERDICTS).map(([verdict, symbol]) => {
        const props = {
          key: verdict,
          className: "btn btn-sm btn-icon",
          tabIndex: -1,
          title: `Label as ${verdict}`,
          "aria-label": `Label as ${verdict}`,
          "aria-pressed": value === verdict,
          "data-key": verdict[0],
          onClick: () => setData({ point: data.point, label: value === verdict ? null : verdict }),
        };
        return element("button", props, element("i", { className: `bi bi-${symbol}`, "aria-hidden": true }));
      });
    },

    Undo({ data, setData }) {
      if (!data) return null;
      if (data.undone) return element("span", { className: "tag" }, "undone");
      return element("button", { className: "btn btn-sm btn-quiet", onClick: () => setData(data.action) }, "Undo");
    },
  };
})();
