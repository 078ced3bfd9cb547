// The Anomalies table's own cells.
(() => {
  const element = (...parts) => window.React.createElement(...parts);

  window.dashAgGridComponentFunctions = {
    ...window.dashAgGridComponentFunctions,
    Alert: ({ value }) => (value ? element("span", { className: "tag bad" }, "Alert") : null),

    Tally({ data }) {
      const ticks = (count, className) => element("span", { className, style: { width: `${6 * count}px` } });
      return data ? element("span", { className: "tally" }, ticks(data.alerts, "alerts"), ticks(data.anomalies - data.alerts)) : null;
    },
  };
})();
