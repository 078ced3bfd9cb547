// The theme, formatters and cell renderers that dashboard/components/grid.py names.
(() => {
  const element = (...parts) => window.React.createElement(...parts);

  window.dash_clientside = window.dash_clientside || {};
  window.dash_clientside.tables = {
    refresh(drawn) {
      if (drawn?.refresh) window.dash_ag_grid.getApiAsync(drawn.refresh).then((grid) => grid.refreshInfiniteCache());
    },
  };

  window.dashAgGridFunctions = {
    ...window.dashAgGridFunctions,

    tapewatchTheme: (quartz) =>
      quartz.withParams({
        accentColor: "var(--bs-primary)",
        backgroundColor: "var(--bs-body-bg)",
        foregroundColor: "var(--bs-body-color)",
        borderColor: "var(--bs-border-color-translucent)",
        headerBackgroundColor: "var(--bs-body-bg)",
        headerTextColor: "var(--bs-secondary-color)",
        rowHoverColor: "var(--bs-tertiary-bg)",
        browserColorScheme: "inherit",
        fontFamily: "inherit",
        fontSize: 13,
        headerFontSize: 12,
        headerFontWeight: 600,
        headerHeight: 34,
        rowHeight: 32,
        spacing: 6,
        cellHorizontalPadding: 10,
        headerColumnResizeHandleColor: "transparent",
        wrapperBorder: false,
        wrapperBorderRadius: 0,
      }),

    // The same rule as dashboard/components/formatting.py.
    formatNumber({ value, data }) {
      if (value == null) return data ? "–" : "";
      const size = Math.abs(value);
      const digits = size >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 };
      const extreme = size >= 1e15 || (size > 0 && size < 1e-4);
      const text = extreme ? value.toExponential(3) : value.toLocaleString("en-US", digits);
      return text.replace(/^-/, "−");
    },

    followRow({ data, event, colDef }) {
      const chosen = event.type === "click" ? !String(getSelection()) : event.key === "Enter";
      if (chosen && colDef.context?.ownClicks) {
        if (event.key) event.target.querySelector("button:only-child")?.click();
        return;
      }
      if (!chosen || !data?.href) return;
      if (event.ctrlKey || event.metaKey) window.open(data.href);
      else window.dash_clientside.address.go(data.href);
    },
  };

  window.dashAgGridComponentFunctions = {
    ...window.dashAgGridComponentFunctions,

    Severity({ value, levels }) {
      if (value == null) return null;
      const level = levels.findLast(({ least }) => value >= least) ?? levels[0];
      const props = { className: `severity ${level.name}`, style: { "--colour": level.colour } };
      return element("span", { ...props, title: level.name }, Math.round(value));
    },

    Kind({ value, data, kinds }) {
      if (!value) return null;
      const arrow = data.direction === "down" ? "▼" : "▲";
      const mark = element("span", { style: { color: kinds[value].colour }, title: data.direction }, arrow);
      return element("span", { className: "kind" }, mark, kinds[value].words);
    },
  };
})();
