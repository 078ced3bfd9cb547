// The Anomalies table's own cells.
(() => {
  const element = (...parts) => window.React.createElement(...parts);

  window.dashAgGridComponentFunctions = {
    ...window.dashAgGridComponentFunctions,
    Alert: ({ value }) => (value ? element("span", { className: "tag bad" }, "Alert") : null),

    // On a log scale, since the largest count is not known until its block is fetched.
    Bar: ({ value }) =>
      value ? element("span", { className: "count-bar", style: { width: `${Math.min(10 * Math.log2(1 + value), 100)}%` } }) : null,
  };
})();
