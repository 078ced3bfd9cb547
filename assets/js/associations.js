// The Associations page: its table's cells, and the network's places and colours.
(() => {
  const network = () => document.getElementById("associations-network")?._cyreg?.cy;
  const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--bs-${name}`);
  let arranged = null; // the elements that were last put in their places
  let chosen = null;

  // A canvas cannot read CSS variables, so the network is painted again when the theme changes.
  function paint(cy) {
    const label = {
      label: "data(label)",
      color: colour("body-color"),
      "font-family": getComputedStyle(document.body).fontFamily.replaceAll('"', ""),
      "font-size": 10.5,
      "line-height": 1.2,
      "min-zoomed-font-size": 5,
      "text-wrap": "wrap",
      "text-valign": "bottom",
      "text-margin-y": 4,
      "text-background-color": colour("body-bg"),
      "text-background-opacity": 0.85,
      "text-background-padding": 1,
    };
    const line = (name) => ({ "line-color": colour(name), "target-arrow-color": colour(name) });
    const edge = { width: "data(width)", "curve-style": "bezier", "target-arrow-shape": "data(arrow)" };
    const styles = {
      node: { width: "data(size)", height: "data(size)", "background-color": "data(colour)", ...label },
      "node[?focused]": { "border-width": 3, "border-color": colour("emphasis-color"), "font-weight": "bold" },
      edge: { ...edge, ...line("tertiary-color"), opacity: 0.4, "arrow-scale": 0.9 },
      "edge.chosen": { ...line("primary"), opacity: 1 },
    };
    cy.style(Object.entries(styles).map(([selector, style]) => ({ selector, style })));
  }

  function markChosen(cy) {
    const isChosen = (pair) => JSON.stringify(pair) === JSON.stringify(chosen);
    cy.edges().forEach((edge) => edge.toggleClass("chosen", isChosen(edge.data("pair"))));
    for (const cell of document.querySelectorAll("#associations-table [data-pair]")) {
      cell.classList.toggle("chosen", isChosen(JSON.parse(cell.dataset.pair)));
    }
  }

  new MutationObserver(() => network() && paint(network())).observe(document.documentElement, {
    attributeFilter: ["data-bs-theme"],
  });

  window.dash_clientside = window.dash_clientside || {};
  window.dash_clientside.associations = {
    arrange: function arrange(elements, pair, tries = 100) {
      chosen = pair;
      const cy = network();
      const ready = cy?.elements().length === elements.length && elements.every(({ data }) => cy.$id(data.id).length);
      if (!ready) return void (tries && setTimeout(arrange, 50, elements, pair, tries - 1));
      if (!cy.scratch("watched")) cy.scratch("watched", true).on("resize", () => cy.fit(undefined, 18));
      if (arranged !== elements) {
        arranged = elements;
        paint(cy);
        for (const { data } of elements) if (data.place) cy.$id(data.id).position(data.place);
        cy.resize().fit(undefined, 18);
      }
      markChosen(cy);
    },
  };

  window.dashAgGridFunctions = {
    ...window.dashAgGridFunctions,
    formatLift: ({ value }) => value.toFixed(value < 1 ? 2 : value < 100 ? 1 : 0),
    formatShare: ({ value }) => `${Math.round(100 * value)}%`,
    formatChance: ({ value }) => (value < 0.001 ? "< 0.001" : value.toFixed(3)),
  };

  window.dashAgGridComponentFunctions = {
    ...window.dashAgGridComponentFunctions,
    Item({ data, colDef }) {
      const element = window.React.createElement;
      const [frame, detail] = data[`${colDef.field}_lines`];
      const pair = JSON.stringify([data.item1, data.item2]);
      return element(
        "span",
        { className: `two-lines ${pair === JSON.stringify(chosen) ? "chosen" : ""}`, "data-pair": pair },
        element("span", { className: "clip" }, frame),
        element("small", { className: "clip" }, detail),
      );
    },
  };
})();
