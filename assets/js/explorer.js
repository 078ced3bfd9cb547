// The Explorer's chart writes what is done to it into the URL.
(() => {
  const address = () => window.dash_clientside.address;

  // A trace names its series in `meta`, and holds each point's exact time in `customdata`.
  function pointOf({ curveNumber, pointNumber }, figure) {
    const trace = figure.data[curveNumber];
    return trace?.meta && [...trace.meta, trace.customdata[pointNumber]];
  }

  window.dash_clientside = window.dash_clientside || {};
  window.dash_clientside.explorer = {
    choosePoint(click, figure) {
      const point = click?.points.map((each) => pointOf(each, figure)).find(Boolean);
      if (point) address().change({ point });
    },

    // The points of a dragged box. Closing the panel, or any move, lets go of them.
    selectBox(selected, _closed, _address, figure, held) {
      const { callback_context: context, no_update: unchanged } = window.dash_clientside;
      if (context.triggered_id !== "explorer-graph") {
        if (held) window.Plotly.update(document.querySelector("#explorer-graph .js-plotly-plot"), { selectedpoints: null }, { selections: [] });
        return held ? null : unchanged;
      }
      if (!selected?.range || figure.layout.selectdirection === "h") return unchanged; // that asks why
      const points = selected.points.map((each) => pointOf(each, figure)).filter(Boolean);
      return [...new Map(points.map((point) => [JSON.stringify(point), point])).values()];
    },

    // The tree has been drawn; a link may have opened a frame far down its list.
    revealFrame() {
      const open = String(new URLSearchParams(location.search).getAll("open"));
      const tree = document.getElementById("explorer-tree");
      if (!tree || tree.dataset.revealed === open) return;
      setTimeout(() => {
        const row = tree.querySelector("[aria-current=true]");
        const list = row?.closest(".tree-frames");
        const offset = row ? row.getBoundingClientRect().top - list.getBoundingClientRect().top : 0;
        if (row && (offset < 0 || offset > list.clientHeight - row.clientHeight))
          list.scrollTop += offset - list.clientHeight / 2;
        row?.scrollIntoView({ block: "nearest" });
        if (row) tree.dataset.revealed = open;
      }, 50);
    },

    // A newly chosen point may lie in a chart that is scrolled out of sight.
    revealPoint(figure) {
      const point = String(new URLSearchParams(location.search).getAll("point"));
      const charts = document.getElementById("explorer-charts");
      const ring = figure?.layout.shapes?.find(({ type }) => type === "circle");
      if (!charts || !ring || charts.dataset.revealed === point) return;
      charts.dataset.revealed = point;
      const [bottom, top] = figure.layout[ring.yref.replace("y", "yaxis")].domain;
      requestAnimationFrame(() => {
        const frame = charts.parentElement;
        const middle = (1 - (bottom + top) / 2) * charts.offsetHeight - frame.scrollTop;
        if (middle < 0 || middle > frame.clientHeight) frame.scrollTop += middle - frame.clientHeight / 2;
      });
    },

    zoom(layout) {
      const zoom = address().draggedRange(layout);
      if (zoom !== undefined) address().change({ zoom });
    },
  };
})();
